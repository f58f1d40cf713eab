// The start of the page of a range of dates, which has the works overview and no chart.

startOverview(() => null);
document.querySelector("aside").onclick = (event) => {
  const { block } = event.target.closest("[data-block]")?.dataset ?? {};
  if (block && !event.target.closest("summary")) goToMark(marks[block]);
};
