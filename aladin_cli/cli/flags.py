"""The flags that the solving commands share, and what their text means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from aladin_cli.core.errors import InputError, Location
from aladin_cli.reporting.text import tell

if TYPE_CHECKING:
    from aladin_cli.core.options import OptionLayer
    from aladin_cli.core.problem import Problem


ProblemFile = Annotated[
    Path, Argument(metavar="FILE", help="The problem: YAML, JSON, AMPL .nl or a MATPOWER case.")
]
DataFlag = Annotated[
    list[str] | None,
    Option("--data", metavar="NAME=VALUE", help="Set 'data' to a value or file; repeatable."),
]
ParamFlag = Annotated[
    list[str] | None,
    Option("--param", metavar="SUB.NAME=VALUE", help="Set a parameter; repeatable."),
]
PlotFlag = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Draw a picture: .png, .svg or .pdf.")
]
ShowFlag = Annotated[
    list[str] | None,
    Option(
        "--show",
        metavar="SUB.NAME",
        help="Draw this variable instead, or 'solution' or 'convergence'; repeatable.",
    ),
]
SplitFlag = Annotated[
    str | None,
    Option("--split", metavar="N", help="Parts for a model without subproblems, or auto."),
]
ColdFlag = Annotated[bool, Option("--cold", help="Do not start a step from the one before.")]


@dataclass(frozen=True)
class SolveFlags:
    """The shared flags: a field here is a flag of every command under `with_solve_flags`."""

    algo: Annotated[
        str | None,
        Option("--algo", metavar="NAME", help="The algorithm; 'aladin options' lists them."),
    ] = None
    config: Annotated[
        Path | None, Option("--config", metavar="FILE", help="A YAML file of options.")
    ] = None
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="OPTION=VALUE", help="Set any option; repeatable."),
    ] = None
    tol: Annotated[
        float | None,
        Option("--tol", metavar="NUMBER", help="Largest KKT residual that counts as converged."),
    ] = None
    max_iter: Annotated[
        int | None, Option("--max-iter", metavar="N", help="Most iterations to take.")
    ] = None
    data: DataFlag = None
    param: ParamFlag = None
    warm_start: Annotated[
        Path | None, Option("--warm-start", metavar="RESULTS", help="Start from earlier results.")
    ] = None
    split: SplitFlag = None
    workers: Annotated[
        int | None, Option("--workers", metavar="N", help="Processes on this machine.")
    ] = None
    mpi: Annotated[bool, Option("--mpi", help="Use the ranks that mpiexec started.")] = False
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Results file, .json or .npz.")
    ] = None
    plot: PlotFlag = None
    show: ShowFlag = None
    quiet: Annotated[bool, Option("-q", "--quiet", help="Print only what went wrong.")] = False

    def option_layers(self, shared: bool = False) -> list["OptionLayer"]:
        """The options of --config, --set and the dedicated flags, of which the later wins.

        `shared` is for commands that run several algorithms: each takes the flags it reads.
        """
        from aladin_cli.core.options import OptionLayer
        from aladin_cli.formats.yaml_document import parse_value, read_options

        layers = [replace(read_options(self.config), shared=shared)] if self.config else []
        for name, value in _assignments("--set", self.settings, "rho=10"):
            algorithm, _, option = name.rpartition(".")
            values = {algorithm: {option: value}} if algorithm else {option: value}
            layers.append(OptionLayer(values, "--set", shared=shared))
        for flag, option, value in (
            ("--algo", "algorithm", self.algo),
            ("--tol", "tolerance", self.tol),
            ("--max-iter", "max_iterations", self.max_iter),
            ("--split", "split", self.split and parse_value(self.split, "--split")),
            ("--workers", "workers", self.workers),
            ("--plot", "plot", self.plot and str(self.plot)),
        ):
            if value is not None:
                layers.append(OptionLayer({option: value}, flag, shared=shared))
        for layer in layers:
            layer.check()
        return layers

    def parameters(self, problem: "Problem") -> dict[str, dict[str, Any]]:
        from aladin_cli.core.named_values import parameter_named

        parameters: dict[str, dict[str, Any]] = {}
        for name, value in _assignments("--param", self.param, "cart[0].now=[1, 0]"):
            subproblem, parameter = parameter_named(problem, name, Location("--param"))
            parameters.setdefault(subproblem, {})[parameter] = value
        return parameters


def note_idle_split(problem: "Problem", layers: Sequence["OptionLayer"]) -> None:
    """Notes a split without effect. It is no error, so that one script serves any problem."""
    if not problem.unsplit and any(one.values.get("split", "auto") != "auto" for one in layers):
        tell("note: split has no effect here, as the problem has its own subproblems")


def data_overrides(texts: Sequence[str] | None) -> dict[str, Any]:
    return dict(_assignments("--data", texts, "N=50"))


def _assignments(flag: str, texts: Sequence[str] | None, example: str) -> Iterator[tuple[str, Any]]:
    from aladin_cli.formats.yaml_document import parse_value

    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            cause = f"'{text}' is not of the form NAME=VALUE"
            raise InputError(cause, f"Write it like {flag} '{example}'.", Location(flag))
        yield name, parse_value(value, f"{flag} {name}")
