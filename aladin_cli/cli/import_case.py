"""`aladin import matpower`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from aladin_cli.core.errors import InputError
from aladin_cli.reporting.text import counted, show, tell

importers = Typer(
    help="Write a problem file from another format.", no_args_is_help=True, rich_markup_mode=None
)


@importers.command()
def matpower(
    case: Annotated[Path, Argument(metavar="CASE.m", help="A MATPOWER case, .m or .mat.")],
    regions: Annotated[
        int | None, Option("--regions", metavar="K", help="Split into K regions with METIS.")
    ] = None,
    areas: Annotated[bool, Option("--areas", help="Split by the case's own areas.")] = False,
    partition: Annotated[
        Path | None,
        Option("--partition", metavar="FILE.csv", help="Split by a table of bus and region."),
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE.yaml", help="The problem file; default CASE.yaml."),
    ] = None,
) -> None:
    """Write the AC optimal power flow of a case, split into regions."""
    if (regions is not None) + areas + (partition is not None) != 1:
        remedy = "Give one of --regions K, --areas and --partition FILE.csv."
        raise InputError("the grid needs exactly one way to be split", remedy)

    from aladin_cli.inputs.matpower.case import read_case
    from aladin_cli.inputs.matpower.cut import cut_grid
    from aladin_cli.inputs.matpower.grid import grid_in_service
    from aladin_cli.inputs.matpower.notes import reading_notes
    from aladin_cli.inputs.matpower.regions import by_areas, by_metis, from_file
    from aladin_cli.inputs.matpower.tables import tabulate
    from aladin_cli.inputs.matpower.writer import tables_folder, write_problem

    grid = grid_in_service(read_case(case))
    if regions is not None:
        cut = cut_grid(grid, by_metis(grid, regions))
    else:
        cut = cut_grid(grid, from_file(grid, partition) if partition else by_areas(grid))
    output = output or Path(f"{case.stem}.yaml")
    write_problem(output, grid.case, tabulate(grid, cut), [case, *filter(None, [partition])])

    for note in reading_notes(grid):
        tell(note)
    sizes = sorted({len(region.buses) for region in cut.regions})
    span = f"{sizes[0]:,} to {sizes[-1]:,}" if len(sizes) > 1 else f"{sizes[0]:,}"
    show(f"Wrote {output}, with its tables in {tables_folder(output)}.")
    show(
        f"{counted(len(cut.regions), 'region')} of {span} {'bus' if sizes == [1] else 'buses'}, "
        f"joined by {counted(len(cut.tie_bus), 'tie')}."
    )
