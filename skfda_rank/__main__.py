"""The command line: ``python -m skfda_rank FILE``, or a demonstration if there is no file."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.backend_bases import FigureCanvasBase

from . import OffDiagonalRankTest, RankTestWarning, datasets, read_curves, simulation

_NOISE_VARIANCE = 0.01
_SEED = 0
_WIDTH = 88
# The options that are arguments of read_curves and of the test, under the same names.
_READING = (
    *("id", "time", "value", "curves_in", "header", "missing"),
    *("decimal", "date_order", "sheet", "separator", "encoding"),
)
_SETTINGS = ("alpha", "band", "tolerance", "lag")


def main(arguments: Sequence[str] | None = None) -> None:
    """Test the curves in a file and print the summary. Bad input exits with status 2."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.file is None:
        if options != parser.parse_args([]):
            parser.error("the options need a FILE, which goes before them")
        _demonstrate()
        return
    try:
        _check_outputs(options)
        _test_file(options)
    except (ValueError, TypeError) as error:
        parser.exit(2, f"error: {_as_options(str(error))}\n")
    except OSError as error:
        parser.exit(2, f"error: {error.filename or options.file}: {error.strerror or error}\n")
    except MemoryError:
        parser.exit(1, "error: There is not enough memory. Keep fewer curves or grid points.\n")
    except KeyboardInterrupt:
        parser.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m skfda_rank",
        usage="%(prog)s [FILE] [options]",
        description="Test the rank of the covariance of the noisy curves in FILE, and print the "
        "summary. With no FILE, test the Tecator spectra as a demonstration.",
        epilog="Where the summary advises an argument, such as band=, use its option, --band.",
    )
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="delimited text or an Excel workbook, with a row for each curve or each measurement",
    )
    add = parser.add_argument_group("the columns, where they are not plain").add_argument
    add("--id", nargs="+", metavar="NAME", help="the column or columns that name a curve")
    add("--time", metavar="NAME", help="the column of times")
    add("--value", nargs="+", metavar="NAME", help="the column or columns of values")

    add = parser.add_argument_group("the test").add_argument
    add("--alpha", type=float, default=0.05, help="the level (default: 0.05)")
    add("--seed", type=_seed, default=_SEED, help=f"the seed of the replicates (default: {_SEED})")
    add("--band", type=_number_or_word, default=0, help="grid steps of correlated noise, or auto")
    add("--tolerance", type=float, default=0.0, help="a relative error that is close enough")
    add(
        "--groups", metavar="NAME", help="the column that marks dependent curves, as a subject does"
    )
    add("--lag", type=int, default=0, help="curves up to this many rows apart may be dependent")
    add(
        "--covariates",
        nargs="+",
        default=[],
        metavar="NAME",
        help="columns that the mean depends on",
    )
    add(
        "--classes",
        nargs="+",
        default=[],
        metavar="NAME",
        help="covariates that name classes by number",
    )

    add = parser.add_argument_group("what to save").add_argument
    add("--plot", type=Path, metavar="PICTURE", help="save the plots, as .png, .pdf or .svg")
    add("--save", type=Path, metavar="RESULT", help="save the result, as netCDF")

    add = parser.add_argument_group("the file's form, where an error asks for it").add_argument
    add("--curves-in", choices=("rows", "columns"), help="where a wide table has its curves")
    add("--header", type=_number_or_word, default="auto", metavar="LINE", help="its line, or none")
    add("--missing", nargs="+", default=(), metavar="CODE", help="codes for a gap, such as -999")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of a date's parts")
    add("--sheet", metavar="NAME", help="the workbook's sheet")
    add("--separator", metavar="MARK", help="the character between cells")
    add("--encoding", metavar="NAME", help="the text's encoding")
    return parser


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 0; got {text!r}")
    return int(text)


def _number_or_word(text: str) -> int | str | None:
    return int(text) if text.isdecimal() else None if text.lower() == "none" else text


def _as_options(message: str) -> str:
    """Rewrite the arguments that a message names, so that id=['a', 'b'] reads --id 'a' 'b'."""

    def option(match: re.Match[str]) -> str:
        listed = (match[2] or "").strip("[]").replace("', '", "' '")
        return f"--{match[1].replace('_', '-')} {listed}"

    names = "|".join((*_READING, *_SETTINGS, "groups", "covariates"))
    return re.sub(
        r"(--[\w-]+) (?=[ .,:])", r"\1", re.sub(rf"\b({names})=(\[.*?\])?", option, message)
    )


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    taken = [options.file.expanduser()]
    for path in filter(None, (options.plot, options.save)):
        for other in taken:
            linked = path.exists() and other.exists() and path.samefile(other)
            if linked or path.resolve() == other.resolve():
                raise ValueError(f"Writing {path} would overwrite {other}. Choose another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"Cannot write {path}. Name a file in a folder that exists.")
        taken.append(path)
    kinds = FigureCanvasBase.get_supported_filetypes()
    if options.plot and options.plot.suffix[1:].lower() not in kinds:
        raise ValueError(f"The picture's name must end in .png, .pdf or .svg; got {options.plot}.")


def _test_file(options: argparse.Namespace) -> None:
    reading = {name: getattr(options, name) for name in _READING}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RankTestWarning)
        curves, others = read_curves(options.file, **reading, return_others=True)
    for warning in caught:
        print(fill(f"warning: {_as_options(str(warning.message))}", _WIDTH), file=sys.stderr)
    settings = {name: getattr(options, name) for name in _SETTINGS}
    test = OffDiagonalRankTest(**settings, random_state=options.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankTestWarning)  # The summary holds them.
        test.fit(curves, **_design(options, others))
    _show(str(test.summary()))
    if options.save:
        test.result_.to_netcdf(options.save, engine="scipy")
    if options.plot:
        plt.switch_backend("agg")  # No window is wanted, and there may be no screen.
        test.plot().savefig(options.plot, dpi=150)


def _design(options: argparse.Namespace, others: pd.DataFrame) -> dict[str, object]:
    """Return the groups and the covariates, from the columns that the options name."""
    covariates = list(dict.fromkeys([*options.covariates, *options.classes]))
    for name in filter(None, [options.groups, *covariates]):
        if name not in others:
            raise ValueError(
                "Groups and covariates need a column with one value for each curve, and "
                f"{name!r} is not among those: {list(others)}."
            )
    classes = dict.fromkeys(options.classes, "category")
    return {
        "groups": others[options.groups] if options.groups else None,
        "covariates": others[covariates].astype(classes) if covariates else None,
    }


def _show(text: str) -> None:
    """Print text, even to a terminal that lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def _demonstrate() -> None:
    """Test the rank of the Tecator spectra: with seeded noise added, and as they were measured."""
    spectra = datasets.load_tecator()
    test = OffDiagonalRankTest(random_state=_SEED, progress=False)

    _heading(f"1. Tecator spectra, with noise of variance {_NOISE_VARIANCE} added (seed {_SEED})")
    noisy = simulation.add_noise(spectra, _NOISE_VARIANCE, random_state=_SEED)
    print(test.fit(noisy).summary(), end="\n\n")

    distinct = datasets.load_tecator(distinct=True)
    _heading(f"2. The {len(distinct)} distinct spectra as they were measured")
    print(test.fit(distinct).summary())


def _heading(text: str) -> None:
    print(f"{text}\n{'-' * len(text)}")


if __name__ == "__main__":
    main()
