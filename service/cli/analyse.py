"""`doa analyse`: what an array can do, before it is built."""

from pathlib import Path
from typing import Annotated, Any

import typer

from estimator import Options
from estimator.layout.request import AnalyseRequest
from service.cli import estimate_flags
from service.cli.estimate_values import flag_value
from service.cli.outputs import Outputs
from service.cli.startup import load_settings, refusing
from service.limits import Limits

_OWN_FIELDS = [name for name in AnalyseRequest.model_fields if name not in ("array", "estimator")]


def _flag(name: str) -> Any:
    field = AnalyseRequest.model_fields[name]
    default = "" if field.default is None else f" Default: {field.default:g}."
    metavar = "LOW,HIGH" if name in Options.model_fields else "VALUE"
    return typer.Option(help=f"{field.description or ''}{default}".strip(), metavar=metavar)


@estimate_flags.add("array")
def analyse(
    *,
    field_of_view_deg: Annotated[str | None, _flag("field_of_view_deg")] = None,
    elevation_view_deg: Annotated[str | None, _flag("elevation_view_deg")] = None,
    steered_azimuth_deg: Annotated[str | None, _flag("steered_azimuth_deg")] = None,
    steered_elevation_deg: Annotated[str | None, _flag("steered_elevation_deg")] = None,
    snr_db: Annotated[str | None, _flag("snr_db")] = None,
    snapshots: Annotated[str | None, _flag("snapshots")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the reply as JSON.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Also save its beam, bound and co-array as a .png, .svg or .pdf."),
    ] = None,
    **flags: Any,
) -> None:
    """Show an array's beamwidth, side lobes, unambiguous view, co-array and bound."""
    limits = Limits(load_settings())
    views = field_of_view_deg, elevation_view_deg
    own = *views, steered_azimuth_deg, steered_elevation_deg, snr_db, snapshots
    with refusing(_with_flag_names), Outputs() as outputs:
        outputs.claim("--plot", plot)
        fields: dict[str, Any] = {"array": {}} | estimate_flags.request_fields(flags)
        for name, text in zip(_OWN_FIELDS, own, strict=True):
            fields |= {} if text is None else {name: flag_value(name, text)}
        layout = AnalyseRequest.model_validate(fields).answer(limits.admit_layout)
        if plot:
            layout.plot().savefig(outputs.draft(plot))
    print(layout.model_dump_json() if as_json else layout)


def _with_flag_names(message: str) -> str:
    field, colon, rest = message.partition(":")
    if field in _OWN_FIELDS:
        return f"--{field.replace('_', '-')}{colon}{rest}"
    return estimate_flags.with_flag_names(message)
