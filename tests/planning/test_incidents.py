"""Whatever goes wrong inside the search, there is a valid plan, a log record and a named reason."""

import logging
import threading

import pytest
from pyscipopt import SCIP_RESULT, Conshdlr, Model

from tests.planning.article import article
from tests.planning.methods import METHODS, plan_with
from tests.planning.tiny_days import tiny_day
from trackwindow.planning import Limits, plan
from trackwindow.planning.master import milp
from trackwindow.planning.master.lp import Master
from trackwindow.planning.pricing import windows
from trackwindow.planning.pricing.pricer import Pricer
from trackwindow.planning.tuning import Tuning

# A day whose root relaxation is fractional, so that enumeration hands SCIP a MILP.
FRACTIONAL = tiny_day(62)


def unproven(made):
    return {stage.name: stage.unproven_reason for stage in made.stages if not stage.proven}


def incidents(caplog):
    return {record.fields["incident"] for record in caplog.records if record.levelno == logging.WARNING}


def test_a_proven_plan_has_no_reasons_and_no_warnings(caplog):
    with caplog.at_level(logging.DEBUG, "trackwindow.planning"):
        made = plan(article())
    assert {stage.unproven_reason for stage in made.stages} == {None}
    assert [r.fields["stage"] for r in caplog.records[1:]] == [stage.name for stage in made.stages]
    assert not incidents(caplog)


@pytest.mark.parametrize(
    ("limits", "reason", "words"),
    [
        (Limits(seconds=0), "time_limit", "The time ran out"),
        (Limits(should_stop=lambda: True), "stopped", "The search was stopped"),
    ],
)
def test_a_timeout_and_a_stop_are_told_apart(limits, reason, words):
    made = plan(article(1100), limits=limits)
    assert set(unproven(made).values()) == {reason}
    assert made.rejected[0].message.startswith(words)


def test_too_many_windows_leave_their_stage_unproven(monkeypatch, caplog):
    monkeypatch.setattr(windows, "MOST_PAIRS", 1)
    made = plan(article())
    assert unproven(made) == {"window_length": "too_many_windows"}
    assert made.totals.window_minutes == 730
    assert incidents(caplog) == {"too_many_windows"}


def test_an_lp_that_fails_once_is_solved_again(monkeypatch, caplog):
    simplex, failures = Master._simplex, [None]
    monkeypatch.setattr(
        Master, "_simplex", lambda m, dual: failures.pop() if failures else simplex(m, dual=dual)
    )
    made = plan(article())
    assert (made.status, made.totals.time_on_network_minutes) == ("optimal", 2470)
    assert incidents(caplog) == {"lp_retry"}


def test_an_lp_that_always_fails_is_not_called_a_timeout(monkeypatch, caplog):
    monkeypatch.setattr(Master, "_simplex", lambda master, dual: None)
    made = plan(article(1351))
    assert set(unproven(made).values()) == {"lp_failure"}
    assert made.rejected[0].message.startswith("The LP solver failed")
    assert incidents(caplog) == {"lp_retry", "lp_failure"}


def test_a_bound_above_a_feasible_value_is_discarded(monkeypatch, caplog):
    honest = Pricer.bound.fget
    monkeypatch.setattr(Pricer, "bound", property(lambda pricer: honest(pricer) + 1e5))
    made = plan(article(0))
    assert unproven(made)["time_on_network"] == "bound_discarded"
    assert "bound_discarded" in incidents(caplog)


def test_a_search_that_ends_by_its_own_limits_says_so():
    made = plan_with(Tuning(greedy=False, dives=False, widest_enumerated_gap=-1, most_nodes=0), *FRACTIONAL)
    assert set(unproven(made).values()) == {"search_limit"}


def test_a_stop_while_scip_initialises_its_solve_gives_a_plan(monkeypatch):
    """SCIP refuses an interrupt in that stage. Its thread is held there until the planner has tried."""
    initialising, tried = threading.Event(), threading.Event()

    class Holding(Conshdlr):
        def consinitsol(self, constraints):
            initialising.set()
            tried.wait(10)

        def conscheck(self, *arguments):
            return {"result": SCIP_RESULT.FEASIBLE}

        consenfolp = consenfops = conscheck

        def conslock(self, *arguments):
            pass

    class HeldModel(Model):
        def optimizeNogil(self):
            self.setPresolve(milp.SCIP_PARAMSETTING.OFF)
            self.includeConshdlr(Holding(), "holding", "", needscons=False)
            self.optimize()

        def getStage(self):
            # As if SCIP entered the stage just after the look.
            return (
                milp.SCIP_STAGE.SOLVING
                if initialising.is_set() and not tried.is_set()
                else super().getStage()
            )

        def interruptSolve(self):
            try:
                super().interruptSolve()
            except Exception as error:
                refusals.append(error)
                raise
            finally:
                tried.set()

    refusals = []
    monkeypatch.setattr(milp, "Model", HeldModel)
    made = plan_with(METHODS["enumeration"], *FRACTIONAL, Limits(should_stop=initialising.is_set))
    assert refusals
    assert set(unproven(made).values()) == {"stopped"}


@pytest.mark.parametrize("error", [Exception, MemoryError], ids=["scip", "memory"])
def test_an_error_in_scips_thread_is_not_lost(monkeypatch, caplog, error):
    class FailingModel(Model):
        def optimizeNogil(self):
            raise error("SCIP: no luck")

    monkeypatch.setattr(milp, "Model", FailingModel)
    if error is MemoryError:
        with pytest.raises(MemoryError):
            plan_with(METHODS["enumeration"], *FRACTIONAL)
    else:
        assert plan_with(METHODS["enumeration"], *FRACTIONAL).status == "optimal"
        assert caplog.records[0].fields == {"incident": "milp_failure", "cause": "SCIP: no luck"}
