"""Makes both files. Import this only when it is needed: its libraries are large."""

from sqlalchemy.orm import Session

from forewarn.bulletin import summary, words
from forewarn.bulletin.composing import compose
from forewarn.bulletin.pdf import as_pdf
from forewarn.bulletin.word import as_word
from forewarn.data.results import Json
from forewarn_backend.access.actor import SYSTEM, Actor
from forewarn_backend.bulletins.gathering import gather
from forewarn_backend.bulletins.schemas import BulletinIn
from forewarn_backend.bulletins.tables import Bulletin
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.jobs.kinds import Assignment


def made(session: Session, actor: Actor, name: str, wanted: BulletinIn) -> Bulletin:
    """Not yet saved. It only reads, and so holds nothing up."""
    dataset, _ = jurisdiction.find(session, actor, name, "manage")
    facts = gather(session, actor, name, wanted)
    document, calendar, period = compose(facts), facts.calendar, facts.period
    return Bulletin(
        dataset_id=dataset.id,
        title=words.period_in_full(calendar, period),
        first_day=calendar.start(period).date(),
        last_day=words.last_day(calendar, period),
        revision=facts.revision,
        summary=" ".join(map(" ".join, summary.sentences(facts))),
        commentary=facts.commentary,
        areas=facts.areas,
        locations=list(facts.locations.ids) if facts.areas else [],
        masked_below=facts.masked_below,
        created_by=actor.name,
        created_at=facts.made_at,
        pdf=as_pdf(document),
        docx=as_word(document),
    )


def on_schedule(assignment: Assignment) -> Json:
    bulletin = made(assignment.session, SYSTEM, assignment.job.dataset.name, BulletinIn())
    assignment.effects.append(lambda session: session.add(bulletin))
    return {"summary": bulletin.title}
