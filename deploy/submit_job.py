"""Submits a RayJob's command and follows its log, in place of KubeRay's own submitter:  python submit_job.py COMMAND

KubeRay 1.7 retries a job that has failed, whatever the cause, but not one whose head has been silent for 300 seconds,
and its own submitter waits for a lost head for ever. So this one fails sooner than that, and has a command that finds
bad input end as STOPPED, which is not retried.
"""

import os
import shlex
import signal
import sys
import time

from ray.job_submission import JobStatus, JobSubmissionClient

BAD_INPUT = 2
# Twice this, for the second pod that ray-job.yaml allows, must leave time to spare within KubeRay's 300 seconds.
PATIENCE_SECONDS = 60
POLL_SECONDS = 2


class HeadLost(BaseException):
    """Raised by an alarm, as Ray's client would wait without end for a machine that has vanished."""


def stopping_on_bad_input(command: str, address: str, job_id: str) -> str:
    stop = shlex.join(["ray", "job", "stop", "--no-wait", "--address", address, job_id])
    return f"({command}\n); status=$?; [ $status = {BAD_INPUT} ] && {stop} && sleep {PATIENCE_SECONDS}; exit $status"


def follow(command: str, address: str, job_id: str) -> JobStatus:
    """Submit the job unless the head has it, and print its log until it ends."""
    printed, was_seen = 0, False
    signal.alarm(PATIENCE_SECONDS)
    while True:
        try:
            client = JobSubmissionClient(address)
            if job_id not in [job.submission_id for job in client.list_jobs()]:
                if was_seen:
                    sys.exit("The head has been replaced, and the job was lost with it.")
                client.submit_job(entrypoint=stopping_on_bad_input(command, address, job_id), submission_id=job_id)
            was_seen = True
            status = client.get_job_status(job_id)
            log = client.get_job_logs(job_id)
        except (OSError, RuntimeError) as error:
            print(f"No answer from the head: {error}", file=sys.stderr)
        else:
            signal.alarm(0 if status.is_terminal() else PATIENCE_SECONDS)
            print(log[printed:], end="", flush=True)
            printed = len(log)
            if status.is_terminal():
                return status
        time.sleep(POLL_SECONDS)


def give_up(*_: object) -> None:
    raise HeadLost


def main() -> None:
    """The exit status is 0 however the job ends: KubeRay reads that from the head."""
    signal.signal(signal.SIGALRM, give_up)
    address = "http://" + os.environ["RAY_DASHBOARD_ADDRESS"].removeprefix("http://")
    try:
        status = follow(sys.argv[1], address, os.environ["RAY_JOB_SUBMISSION_ID"])
    except HeadLost:
        sys.exit(f"The head has not answered for {PATIENCE_SECONDS} seconds.")
    print(f"The job ended as {status}.")


if __name__ == "__main__":
    main()
