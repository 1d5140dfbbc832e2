import pytest

from hpsg_torch.server.batcher import Batcher, Job, QueueFull
from tests.server.conftest import Gated


def texts(parses):
    return " ".join(parse.text for parse in parses)


def run_together(parser, jobs, meanwhile=lambda: None):
    """Queue the jobs behind one that is held, and give the batches that they went in."""
    gated = Gated(parser)
    batcher = Batcher(gated, 100)
    batcher.submit(Job(["first"], texts))
    assert gated.entered.wait(60)
    for job in jobs:
        batcher.submit(job)
    meanwhile()
    gated.gate.set()
    batcher.close()
    with pytest.raises(QueueFull):
        batcher.submit(Job(["late"], texts))
    return gated.batches[1:]


def test_only_jobs_with_the_same_options_share_a_batch(parser):
    jobs = [Job(["a"], texts), Job(["b"], texts, 2), Job(["c", "d"], texts), Job(["e"], texts, 2)]
    assert run_together(parser, jobs) == [["a", "c", "d"], ["b", "e"]]
    assert [job.answer.result(0) for job in jobs] == ["a", "b", "c d", "e"]


def test_a_job_that_fails_fails_alone(parser):
    jobs = [Job(["a"], texts), Job(["b"], lambda _: 1 / 0), Job(["c"], texts)]
    run_together(parser, jobs)
    assert (jobs[0].answer.result(0), jobs[2].answer.result(0)) == ("a", "c")
    assert isinstance(jobs[1].answer.exception(0), ZeroDivisionError)


def test_a_cancelled_job_is_not_parsed(parser):
    jobs = [Job(["a"], texts), Job(["b"], texts)]
    assert run_together(parser, jobs, jobs[0].answer.cancel) == [["b"]]
