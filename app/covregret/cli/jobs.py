"""`covregret job`: fetches, looks at or deletes a job that `--detach` started."""

from pathlib import Path

from covregret import questions
from covregret.cli.ask import connect, in_terms_of_the_shell, progress_bar, show
from covregret.cli.remedies import in_shell_terms
from covregret.client.jobs import question_of
from covregret.text import printable


def follow(
    id: str, url: str, *, status: bool = False, delete: bool = False, json: bool = False, plot: Path | None = None
) -> None:
    question = questions.by_function()[question_of(id)]
    with in_terms_of_the_shell(question), progress_bar() as on_progress, connect(url, on_progress) as client:
        if delete:
            client.delete_job(id)
            return
        if status:
            job = client.job(id)
            steps = f", {job.done:,} of {job.total:,}" if job.status == "running" and job.total else ""
            cause = f": {printable(in_shell_terms(job.error.detail, question))}" if job.error else ""
            print(job.model_dump_json(exclude={"result", "warnings"}) if json else job.status + steps + cause)
            return
        reply = client.result(id)
    show(reply, question, json=json, plot=plot)
