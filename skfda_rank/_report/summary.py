"""A result in words and a table, for a terminal or a notebook."""

from functools import partial
from html import escape
from textwrap import fill

import xarray as xr

from .._input.wording import percent
from .answer import answer, methods
from .shares import CONFIDENCE

_WIDTH = 88
_SHARE_NAMES = ("share", "share_lower", "share_upper")
# The longest run of rejections that is shown whole, and the first and last rows of a longer one.
_FOLD, _FOLD_BEFORE_FORMAT_3 = (8, 5, 1), (14, 5, 5)
# Format 1 stored no advice.
_ALL_REJECTED = (
    "Rejecting every rank can mean more components than the grid (or max_rank) can show, noise "
    "that is correlated along the grid, or curves that were smoothed or interpolated beforehand. "
    "Test again with a tolerance, or with a band."
)


def pvalue_floor(result: xr.Dataset) -> float | None:
    """Return 1 / (B + 1), the smallest p-value that B replicates can give, if any were drawn."""
    return 1 / (result.sizes["replicate"] + 1) if "replicate" in result.dims else None


class Summary:
    """The answer in plain words, then the table by rank, the verdict and any remarks.

    It shows as text in a terminal and as a table in a notebook. A result that an earlier version
    stored is shown as that version showed it.

    Args:
        result: A test's ``result_``, fresh or reloaded from netCDF.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result, attrs = result, result.attrs
        name, current = attrs["dataset_name"], attrs["format_version"] >= 3
        kind = "Rank test by splines" if attrs["method"] == "spline" else "Off-diagonal rank test"
        self._title = f"{kind}{': ' + name if name else ''}"
        self._answer = answer(result) if current else []
        self._answer += [attrs["kept"]] if "kept" in attrs else []
        self._setting = [_setting(result)]
        if reason := attrs.get("method_reason"):
            self._setting.append(f'method="auto" chose {attrs["method"]}, as {reason}.')
        self._columns, self._fold = _columns(result), _FOLD if current else _FOLD_BEFORE_FORMAT_3
        self._footnotes = _footnotes(result)
        self._verdict = str(attrs["verdict"])
        notes = [("Note", note) for note in _notes(result)]
        warnings = [("Warning", warning) for warning in attrs["warnings"].splitlines()]
        advice = (
            [("Advice", attrs["advice"])]
            if attrs.get("advice", "") not in attrs["warnings"]
            else []
        )
        self._remarks = warnings + advice + notes if current else notes + warnings + advice

    @property
    def methods(self) -> str:
        """A paragraph for a paper: the data, hypothesis, method, result and citation."""
        return methods(self._result)

    def _rows(self) -> list[tuple[str, ...]]:
        """Return the header and the rows, with a long run of rejected ranks folded."""
        rows = list(zip(*((name, *cells) for name, _, cells in self._columns), strict=True))
        run = next((i for i, row in enumerate(rows[1:]) if row[-1] != "rejected"), len(rows) - 1)
        longest, first, last = self._fold
        if run > longest:
            gap = ("...", *[""] * (len(self._columns) - 2), "rejected")
            rows[1 + first : 1 + run - last] = [gap]
        return rows

    def __repr__(self) -> str:
        def wrapped(text: str) -> str:
            return fill(text, _WIDTH, break_on_hyphens=False)

        layout = "  ".join(f"{{:{alignment}}}" for _, alignment, _ in self._columns)
        opening, verdict = "\n".join([self._title, *self._setting]), self._verdict
        if self._answer:
            parts = ([self._title], self._answer, self._setting)
            opening = "\n\n".join("\n".join(map(wrapped, part)) for part in parts)
        blocks = [
            opening,
            "\n".join([*(layout.format(*row) for row in self._rows()), *self._footnotes]),
            wrapped(verdict) if self._answer else verdict.replace(". Too few", ".\nToo few"),
            *(wrapped(f"{kind}: {text}") for kind, text in self._remarks),
        ]
        return "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            style = "text-align:right;padding:0.2em 0.7em"
            items = (f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(items)}</tr>"

        remarks = (
            f"<p><strong>{kind}:</strong> {escape(text)}</p>" for kind, text in self._remarks
        )
        header, *rows = self._rows()
        opening, setting, footnotes = (
            "<br>".join(map(escape, lines)).replace("<br>  ", "<br>&emsp;")
            for lines in (self._answer, self._setting, self._footnotes)
        )
        # The classes keep MathJax away from dollar signs in the user's names.
        return (
            '<div class="skfda-rank-summary tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{_literal(self._title)}</strong></p>"
            + (f"<p>{opening}</p>" if opening else "")
            + f"<p>{setting}</p><table><thead>{row(header, 'th')}</thead>"
            f"<tbody>{''.join(row(cells, 'td') for cells in rows)}</tbody></table>"
            + (f"<p><small>{footnotes}</small></p>" if footnotes else "")
            + f"<p>{escape(self._verdict)}</p>{''.join(remarks)}</div>"
        )


def _literal(text: str) -> str:
    """Escape HTML, and isolate each dollar sign so that no two can enclose a formula."""
    return escape(text).replace("$", "<span>$</span>")


def _setting(result: xr.Dataset) -> str:
    attrs, size = result.attrs, f"{result.sizes['grid_point']} grid points"
    if "n_values" in attrs:
        size = f"{attrs['n_values']:,} values at {attrs['n_times']:,} times"
    if "coordinate" in result.coords:
        size += f" over {len(set(result.coordinate.values))} coordinates"
    return ", ".join(
        [
            f"{attrs['n_samples']} curves",
            size,
            f"method {attrs['method']}{' (homoskedastic)' if attrs['homoskedastic'] else ''}",
            *([f"tolerance {percent(attrs['tolerance'])}"] if attrs.get("tolerance") else []),
            *([f"band {attrs['band']}"] if attrs.get("band") else []),
            *([f"dependence between {attrs['dependence']}"] if attrs.get("dependence") else []),
            *([f"covariates ({attrs['covariates']})"] if attrs.get("covariates") else []),
            *([f"{attrs['n_reps']} replicates"] if pvalue_floor(result) else []),
            f"alpha = {attrs['alpha']:g}",
        ]
    )


def _columns(result: xr.Dataset) -> list[tuple[str, str, list[str]]]:
    """Return each column's heading, its alignment as text, and its cells."""
    floor = pvalue_floor(result)
    pvalues = [
        f"{pvalue:.3g}{'*' if pvalue == floor else ''}" if pvalue > 1e-16 else "<1e-16"
        for pvalue in result.pvalue.values
    ]
    columns = [
        ("rank", ">4", [str(rank) for rank in result.q.values]),
        ("misfit T", ">10", [f"{statistic:.4g}" for statistic in result.statistic.values]),
    ]
    if "n_basis" in result:
        columns[1:] = [
            ("splines", ">7", [str(size) for size in result.n_basis.values]),
            ("log-likelihood", ">14", [f"{value:.1f}" for value in result.log_likelihood.values]),
        ]
    if "error" in result:
        error, lower, upper = (
            [f"{100 * value:.3g}%" for value in result[name].values]
            for name in ("error", "lower", "upper")
        )
        heading = f"{percent(max(1 - 2 * result.attrs['alpha'], 0))} interval"
        limits = [f"{low} to {high}" for low, high in zip(lower, upper, strict=True)]
        columns += [("error", ">8", error), (heading, "<20", limits)]
    columns.append(("p-value", "<9", pvalues))
    if "strongest_scale" in result:
        columns.append(("scale", "<6", [str(scale) for scale in result.strongest_scale.values]))
    if "share" in result:
        columns.append(
            ("share of variance", "<23", list(map(partial(_share, result), result.q.values)))
        )
    decisions = ["rejected" if rejected else "not rejected" for rejected in result.rejected.values]
    return [*columns, ("decision", "", decisions)]


def _share(result: xr.Dataset, rank: int) -> str:
    if not 0 < rank <= result.sizes["component"]:
        return ""
    share, lower, upper = (100 * result[name].values[rank - 1] for name in _SHARE_NAMES)
    if lower > 99.9:
        return "over 99.9%"
    return f"{share:.1f}% ({lower:.1f} to {upper:.1f})"


def _footnotes(result: xr.Dataset) -> list[str]:
    possible = {
        f"* the smallest p-value that {result.attrs['n_reps']} replicates can give": (
            result.pvalue.values == pvalue_floor(result)
        ).any(),
        "log-likelihood: of all the curves; it rises with the splines as well as the rank": (
            "n_basis" in result
        ),
        "error: how much of the covariance the rank leaves out": "error" in result,
        f"share: cumulative, free of noise, with its {percent(CONFIDENCE)} interval": "share"
        in result,
    }
    return [footnote for footnote, applies in possible.items() if applies]


def _notes(result: xr.Dataset) -> list[str]:
    notes: list[str] = result.attrs.get("notes", "").splitlines()
    if result.attrs["exceeds_max_rank"] and "advice" not in result.attrs:
        notes.append(_ALL_REJECTED)
    if constant := result.attrs["constant_grid_points"]:
        shown = constant if len(constant) < 200 else constant[:200].rsplit(", ", 1)[0] + ", ..."
        notes.append(f"All curves are equal at these grid points, which were left out: {shown}.")
    if (result.weight < 1).any():
        meaning = "The misfits are those of the scaled curves."
        if result.attrs["format_version"] < 3:
            meaning = "T is the misfit of the curves times the result's weight."
        notes.append(
            "Some grid points are far noisier than the rest, so they were scaled down before "
            f"fitting. {meaning}"
        )
    return notes
