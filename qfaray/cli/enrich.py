"""`qfaray enrich`: gene sets that hold more hits than chance would give."""

from typing import Any

import click

from qfaray.cli.compare import paper_type_option
from qfaray.cli.printing import emit, output_option


@click.command("enrich")
@click.argument("result")
@click.argument("annotation", nargs=-1, required=True)
@click.option("--ontology", metavar="FILE", help="An OBO file: genes inherit terms' ancestors.")
@click.option(
    "--type",
    type=click.Choice(["all", "suppressor", "enhancer"]),
    default="all",
    show_default=True,
    help="Which hits to test.",
)
@click.option(
    "--aspect",
    type=click.Choice(["P", "F", "C"]),
    help="Test only GO's biological processes, molecular functions or cellular components.",
)
@paper_type_option
@output_option
def command(output: str | None, **options: Any) -> None:
    """Test the hits for enrichment of GO terms or other gene sets.

    RESULT is a run, a hit table or a GIS report. ANNOTATION is a GAF, SGD's slim mapping, a GMT
    or a table of qfa's gene sets.

    \b
    Example:
      qfaray enrich run go_slim_mapping.tab
      qfaray enrich run sgd.gaf.gz --ontology go-basic.obo --aspect P --type suppressor
    """
    from qfaray.api.comparing import enrich

    emit(enrich(**options), output)
