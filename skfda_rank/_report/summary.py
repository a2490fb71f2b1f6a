"""A result in words and a table, for a terminal or a notebook."""

from html import escape
from textwrap import fill

import xarray as xr

_HEADER = ("rank", "misfit T", "p-value", "decision")
_ALL_REJECTED = (
    "Rejecting every rank can mean more components than the grid (or max_rank) can show, noise "
    "that is correlated along the grid, or curves that were smoothed or interpolated beforehand. "
    "Call plotting.plot_residuals with the rank at which the scree bends: correlated noise shows "
    "as a band along the diagonal."
)


def pvalue_floor(result: xr.Dataset) -> float | None:
    """Return 1 / (B + 1), the smallest p-value that B replicates can give, if any were drawn."""
    return 1 / (result.sizes["replicate"] + 1) if "replicate" in result.dims else None


class Summary:
    """The table by rank, the verdict and the warnings of a rank test.

    It shows as text in a terminal and as a table in a notebook.

    Args:
        result: A test's ``result_``, fresh or reloaded from netCDF.
    """

    def __init__(self, result: xr.Dataset) -> None:
        attrs = result.attrs
        name = attrs["dataset_name"]
        self._title = f"Off-diagonal rank test{': ' + name if name else ''}"
        floor = pvalue_floor(result)
        self._setting = ", ".join(
            [
                f"{attrs['n_samples']} curves",
                f"{result.sizes['grid_point']} grid points",
                f"method {attrs['method']}{' (homoskedastic)' if attrs['homoskedastic'] else ''}",
                *([f"{attrs['n_reps']} replicates"] if floor else []),
                f"alpha = {attrs['alpha']:g}",
            ]
        )
        self._rows = [
            (
                str(rank),
                f"{statistic:.4g}",
                f"{pvalue:.3g}{'*' if pvalue == floor else ''}" if pvalue > 1e-16 else "<1e-16",
                "rejected" if rejected else "not rejected",
            )
            for rank, statistic, pvalue, rejected in zip(
                *(result[name].values for name in ("q", "statistic", "pvalue", "rejected")),
                strict=True,
            )
        ]
        self._footnote = ""
        if (result.pvalue.values == floor).any():
            self._footnote = f"* the smallest p-value that {attrs['n_reps']} replicates can give"
        self._verdict = str(attrs["verdict"])
        self._remarks = [("Note", note) for note in _notes(result)]
        self._remarks += [("Warning", warning) for warning in attrs["warnings"].splitlines()]

    def __repr__(self) -> str:
        table = ["{:>4}  {:>10}  {:<9}  {}".format(*row) for row in (_HEADER, *self._rows)]
        blocks = [
            f"{self._title}\n{self._setting}",
            "\n".join([*table, self._footnote]).rstrip(),
            self._verdict,
            *(fill(f"{kind}: {text}", 88, break_on_hyphens=False) for kind, text in self._remarks),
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
        # The classes keep MathJax away from dollar signs in the user's names.
        return (
            '<div class="skfda-rank-summary tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{_literal(self._title)}</strong><br>{escape(self._setting)}</p>"
            f"<table><thead>{row(_HEADER, 'th')}</thead>"
            f"<tbody>{''.join(row(cells, 'td') for cells in self._rows)}</tbody></table>"
            + (f"<p><small>{self._footnote}</small></p>" if self._footnote else "")
            + f"<p><strong>{escape(self._verdict)}</strong></p>{''.join(remarks)}</div>"
        )


def _literal(text: str) -> str:
    """Escape HTML, and isolate each dollar sign so that no two can enclose a formula."""
    return escape(text).replace("$", "<span>$</span>")


def _notes(result: xr.Dataset) -> list[str]:
    notes = [_ALL_REJECTED] if result.attrs["exceeds_max_rank"] else []
    if constant := result.attrs["constant_grid_points"]:
        shown = constant if len(constant) < 200 else constant[:200].rsplit(", ", 1)[0] + ", ..."
        notes.append(f"All curves are equal at these grid points, which were left out: {shown}.")
    if (result.weight < 1).any():
        notes.append(
            "Some grid points are far noisier than the rest, so they were scaled down before "
            "fitting. T is the misfit of the curves times the result's weight."
        )
    return notes
