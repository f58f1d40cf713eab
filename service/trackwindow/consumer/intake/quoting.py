"""The intake of a quote, which only joins its queue. It reads nothing of its network and cannot conflict."""

from msgspec.structs import asdict

from trackwindow.consumer.intake.unit_of_work import UnitOfWork
from trackwindow.consumer.quotes.queue import StoredQuote, Ticket
from trackwindow_contracts import CommandAccepted, Envelope, InputError, QuotedCommand, QuoteRequest, Request


async def queue_quote(
    work: UnitOfWork, asked: QuoteRequest, envelope: Envelope, entry: str
) -> CommandAccepted:
    most = work.context.settings.max_quotes
    if len(await work.fields(work.keys.quote_tickets)) >= most:
        raise InputError(
            f"type: the limit of {most:,} waiting quotes is reached; ask again later, under a new id"
            if most
            else "type: this service gives no quotes"
        )
    command = QuotedCommand(source=envelope.source, id=envelope.id)
    quote = StoredQuote(request=Request(**asdict(asked)), command=command)
    work.add_quote(entry, quote, Ticket(accepted=work.context.clock()))
    return CommandAccepted(network=asked.network)
