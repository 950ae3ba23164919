"""Trading slots so that no loss, delay or repeat of a packet can leave one with two holders for good, or with none.

Each spacecraft holds one ticket, and a ticket's version counts its trades. So a ticket of a given version has one
holder ever. A spacecraft offers its ticket for a neighbour's, and is bound by that until it learns the outcome. The
neighbour alone decides, and remembers its verdict. Nothing times out.

The partner may go out of range. But a newer version of either ticket tells the outcome as surely as a verdict, so
anyone who has overheard one can give the verdict in its place. Failing that, a trader that was accepted still flies to
its old slot, as does the ticket's new holder, and so they meet.
"""

from typing import NamedTuple

MOST_COUNTED = 2**16 - 2
"""Versions and serials go on the air in two bytes. Whatever has reached this is traded no more."""


class Ticket(NamedTuple):
    number: int
    version: int = 0

    def traded(self) -> "Ticket":
        return Ticket(self.number, self.version + 1)


class Offer(NamedTuple):
    partner: int
    serial: int
    """It counts the offers of its maker."""
    wanted: Ticket


class Verdict(NamedTuple):
    maker: int
    serial: int
    accepted: bool


class Trader:
    def __init__(self, number: int, ticket: int) -> None:
        self.number = number
        self.ticket = Ticket(ticket)
        self.offer: Offer | None = None
        self.trades = 0
        self._serial = 0
        self._verdicts: dict[int, Verdict] = {}
        """The latest for each maker."""

    @property
    def may_offer(self) -> bool:
        return self.offer is None and max(self._serial, self.ticket.version) < MOST_COUNTED

    def make_offer(self, partner: int, wanted: Ticket) -> None:
        assert self.may_offer
        self._serial += 1
        self.offer = Offer(partner, self._serial, wanted)

    def judge(self, maker: int, theirs: Ticket, offer: Offer, *, willing: bool = True) -> Verdict:
        """Answer an offer to this spacecraft. One that has been answered, or is older than that, changes nothing."""
        if maker not in self._verdicts or self._verdicts[maker].serial < offer.serial:
            # If our own offer is for the very same trade, it comes to the same whichever of us decides.
            free = self.offer is None or (self.offer.partner, self.offer.wanted) == (maker, theirs)
            accepted = willing and free and offer.wanted == self.ticket and self.ticket.version < MOST_COUNTED
            self._verdicts[maker] = Verdict(maker, offer.serial, accepted)
            if accepted:
                self._take(theirs)
        return self._verdicts[maker]

    def learn(self, verdict: Verdict) -> None:
        """The answer to an offer of ours, from the partner or a bystander."""
        if self.offer and verdict.serial == self.offer.serial:
            if verdict.accepted:
                self._take(self.offer.wanted)
            self.offer = None

    def notice(self, held: Ticket) -> None:
        """Another holds this ticket. Ours can have gone on only by our offer, and the wanted one only without it."""
        if self.offer and held.number == self.ticket.number and held.version > self.ticket.version:
            self._take(self.offer.wanted)
        elif self.offer and held.number == self.offer.wanted.number and held.version > self.offer.wanted.version:
            self.offer = None

    def _take(self, ticket: Ticket) -> None:
        self.ticket, self.offer, self.trades = ticket.traded(), None, self.trades + 1
