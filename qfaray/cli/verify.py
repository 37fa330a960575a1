"""`qfaray verify`: whether a run, or a copy of one, is complete and undamaged."""

import click


@click.command("verify")
@click.argument("run")
def command(run: str) -> None:
    """Check a run against its checksums, and list what is missing or damaged.

    RUN may be the folder of an analysis, and may be running. Nothing is changed. The exit status
    is 0 if all is well, and 1 if not. Verify a copy before you delete the original.

    \b
    Example:
      qfaray verify run
    """
    from qfaray.store.files import DamageError, redact
    from qfaray.workflow.results.verifying import verify

    if problems := verify(run):
        count = "1 problem" if len(problems) == 1 else f"{len(problems):,} problems"
        raise DamageError("\n  ".join([f"{redact(run)} has {count}:", *problems]))
    click.echo(f"{redact(run)} is complete, and its checksums are right.")
