"""Converts Python's objects to the lists of terms, or the arrays, that the native readers take.

SciPy, pandas, networkx and dimod are optional, so they are never imported here. A caller who has one
of their objects has imported its package already, and the class is looked up in `sys.modules`.
"""

import io
import json
import os
import sys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import TooLargeError
from ._options import Label

Terms = tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]
KINDS = "a path, an array, a sparse matrix, a graph, a dict of terms or a binary quadratic model"
# The attributes that hold a graph's couplings and its fields. The first that it has is read.
EDGE_VALUES, NODE_VALUES = ("weight", "bias", "J"), ("bias", "h")


class Converted(NamedTuple):
    """An object's values, in a form that the native readers take."""

    kind: str
    """"array", "edges", "sparse", or the name of a dimod vartype."""
    values: Any
    """The array, or else the `Terms`."""
    labels: Sequence[Label]
    """The label of every spin. An array whose spins are only numbered has none."""
    offset: float = 0.0
    warnings: Sequence[str] = ()


def load(
    source: Any, options: Mapping[str, Any], arguments: list[str]
) -> tuple[_native.Model, list[Label] | None]:
    """Reads any source. Returns the model, and its labels unless they are just 0, 1, 2 and so on."""
    # Bytes may be a path, but no path has a zero byte, and every image has one.
    if isinstance(source, bytearray) or isinstance(source, bytes) and 0 in source:
        if not source.startswith((b"GLBM", b"GLBN", b"GLDM", b"GLDN")):
            raise ValueError("the bytes are not a model image")
        return _native.Model.from_bytes(bytes(source), ([], []), arguments), None
    if isinstance(source, str | bytes | os.PathLike):
        model = _native.Model.from_path(os.fsdecode(source), arguments)
        objects = [_with_tuples(json.loads(label)) for label in model.json_labels]
        return model, [*(objects or model.labels)] if model.labels else None
    kind, values, given, offset, warnings = _converted(source, options)
    labels = None if _are_positions(given) else list(given)
    extras = _names(labels or []), list(warnings)
    if kind == "array":
        return _native.Model.from_bytes(_npy(values), extras, arguments), labels
    for wrong in np.flatnonzero(~np.isfinite(values[2]))[:1]:
        pair = tuple(given[ends[wrong]] for ends in values[:2])
        raise ValueError(f"the value of {pair} is {values[2][wrong]}, not a finite number")
    return _native.Model.from_terms(kind, len(given), values, offset, extras, arguments), labels


def _converted(source: Any, options: Mapping[str, Any]) -> Converted:
    if is_a(source, "dimod", "BinaryQuadraticModel"):
        labels = list(source.variables)
        terms = dimod_terms(source, labels)
        return Converted(source.vartype.name, terms, labels, float(source.offset))
    if is_a(source, "dimod", "BinaryPolynomial"):
        return _polynomial(source)
    if is_a(source, "networkx", "Graph"):
        return _graph(source, options)
    if is_a(source, "pandas", "DataFrame"):
        return _frame(source)
    if is_sparse(source):
        return _sparse(source)
    if isinstance(source, Mapping):
        return _dict(source, options)
    return Converted("array", source, [])


def is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_sparse(value: object) -> bool:
    """Whether this is a SciPy sparse matrix, which in the DOK layout is also a dict."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def _with_tuples(label: Any) -> Any:
    """A label from dimod's JSON, where a list stands for a tuple."""
    return tuple(map(_with_tuples, label)) if isinstance(label, list) else label


def _are_positions(labels: Sequence[Label]) -> bool:
    # 0.0 and False equal 0, but must come back as themselves.
    return (
        isinstance(labels, range)
        and labels.start == 0
        or all(
            isinstance(label, Integral) and not isinstance(label, bool) and label == position
            for position, label in enumerate(labels)
        )
    )


def _names(labels: list[Label]) -> list[str]:
    """The text of each label, for files. Quotes tell the string "1" from a label 1 beside it."""
    counts = Counter(map(str, labels))
    return [f'"{it}"' if isinstance(it, str) and counts[it] > 1 else str(it) for it in labels]


def in_order(labels: Iterable[Any]) -> list[Label]:
    """The labels sorted if they can be compared, as a dimod SampleSet has them."""
    try:
        return sorted(labels)
    except TypeError:
        return list(labels)


def real(values: Any, what: str) -> NDArray[Any]:
    """Converts values to an array of real numbers. `what` names them if they are refused."""
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked values")
    array = np.asarray(values)
    # Text and None are not converted, because NumPy would parse the one and make NaN of the other.
    if array.dtype == object and not any(isinstance(it, str | bytes | None) for it in array.flat):
        try:
            return array.astype(np.float64)
        except OverflowError as error:
            raise ValueError(f"{what}: {error}") from None
        except (TypeError, ValueError):
            pass
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be real numbers, not of type {array.dtype}")
    return array


def _terms(rows: Any, columns: Any, values: Any) -> Terms:
    weights = real(values, "the weights")
    if weights.ndim != 1:
        raise TypeError("each weight must be one number")
    return (
        np.ascontiguousarray(rows, np.uint32),
        np.ascontiguousarray(columns, np.uint32),
        np.ascontiguousarray(weights, np.float64),
    )


def dimod_terms(bqm: Any, variables: list[Label]) -> Terms:
    """A dimod model's terms: the field of each of these variables in turn, and then the couplings."""
    linear, (rows, columns, quadratic), _ = bqm.to_numpy_vectors(variable_order=variables)
    sites = np.arange(len(variables), dtype=rows.dtype)
    return _terms(*map(np.concatenate, [(sites, rows), (sites, columns), (linear, quadratic)]))


def _by_label(edges: Iterable[tuple[Label, Label, Any]], labels: Sequence[Label]) -> Terms:
    site = {label: index for index, label in enumerate(labels)}
    listed = [(site[u], site[v], weight) for u, v, weight in edges]
    return _terms(*([edge[part] for edge in listed] for part in range(3)))


def _ends(term: Any) -> tuple[Label, Label]:
    """The two variables of a term, which are the same for a field."""
    # The order within a set changes from one process to the next, and would change the trajectory.
    ends = sorted(term, key=repr) if isinstance(term, frozenset) else term
    if len(ends) not in (1, 2):
        advice = ": `dimod.make_quadratic` reduces such terms to pairs" if ends else ""
        raise ValueError(f"the term {term!r} is not of one variable or of two{advice}")
    return ends[0], ends[-1]


def _polynomial(polynomial: Any) -> Converted:
    edges = [(*_ends(term), bias) for term, bias in polynomial.items() if term]
    labels = in_order(dict.fromkeys(end for edge in edges for end in edge[:2]))
    offset = float(polynomial.get((), 0))
    return Converted(polynomial.vartype.name, _by_label(edges, labels), labels, offset)


def _dict(terms: Mapping[Any, Any], options: Mapping[str, Any]) -> Converted:
    # A variable may itself be a tuple, such as ("a", 0), and the key of its field then looks like a
    # pair. It is a pair only if its own parts are variables too.
    groups = [key for key in terms if isinstance(key, tuple | frozenset)]
    if options.get("directed") and any(isinstance(it, frozenset) and len(it) > 1 for it in groups):
        raise ValueError("a frozenset has no order, so with `directed` each key must be a tuple")
    ends = {end for key in groups for end in key}
    variables = {end for key in groups if key not in ends for end in key}
    pairs = {key for key in groups if key not in ends or variables.issuperset(key)}
    edges = [(*_ends(key if key in pairs else (key,)), value) for key, value in terms.items()]
    labels = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
    if labels and all(isinstance(label, Integral) and int(label) >= 0 for label in labels):
        labels = in_order(labels) if options.get("renumber") else _indices(labels, options)
    return Converted("edges", _by_label(edges, labels), labels)


def _indices(used: list[Any], options: Mapping[str, Any]) -> list[Label]:
    """As in a file, indices count from 1 if none is 0, and one that no term uses is still a spin."""
    base = int(min(used) > 0 if options.get("index_base") is None else options["index_base"] == 1)
    if min(used) < base:
        raise ValueError("an index is 0, but index_base is 1")
    spins = int(max(used)) + 1 - base
    if spins > _native.MAX_SPINS:
        raise TooLargeError(
            f"the indices make {spins} spins, and the limit is {_native.MAX_SPINS} (see renumber)"
        )
    return list(range(base, base + spins))


def _sparse(matrix: Any) -> Converted:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, and its shape is {matrix.shape}")
    entries = matrix.tocoo()
    if entries.dtype == bool:
        # SciPy joins repeats of True into True, where the native reader would add them.
        entries = entries.copy()
        entries.sum_duplicates()
    terms = _terms(entries.row, entries.col, entries.data)
    return Converted("sparse", terms, range(matrix.shape[0]))


def _graph(graph: Any, options: Mapping[str, Any]) -> Converted:
    labels = list(graph)
    if all(isinstance(node, Integral) for node in labels):
        labels.sort()
    # dimod's export has the vartype on the graph and on each node. A copy keeps only the nodes'.
    vartypes: list[Any] = [
        getattr(graph, "vartype", None),
        *dict(graph.nodes(data="vartype")).values(),
    ]
    vartype = next((it.name for it in vartypes if is_a(it, "dimod", "Vartype")), None)
    name, warnings = _attribute("edges", (data for *_, data in graph.edges(data=True)), EDGE_VALUES)
    # networkx itself takes a missing weight as 1, but other attributes have no such default.
    edges = list(graph.edges(data=name, default=1 if name == "weight" else None))
    for u, v, value in edges:
        if value is None and name != "weight":
            raise ValueError(f"the edge {(u, v)} has no {name!r}, as the others have")
    # Nodes often carry numbers that are no part of the model, so only the known names count.
    names = dict.fromkeys([*NODE_VALUES, name] if vartype else NODE_VALUES)
    fields = {
        node: {key: data[key] for key in names if isinstance(data.get(key), Real)}
        for node, data in graph.nodes(data=True)
    }
    field, doubts = _attribute("nodes", fields.values(), list(names))
    warnings += doubts
    edges += [(node, node, data[field]) for node, data in fields.items() if data.get(field)]

    is_stated = options.get("convention") or options.get("directed")
    if vartype is None and name == "bias" and not is_stated:
        warnings.append(
            "each 'bias' is read as a coupling (`convention = physics`), whose sign is the opposite "
            "of dimod's. For a dimod model, give `convention = plus` or `convention = qubo`"
        )
    warnings += _direction_warnings(graph, options)
    offset = float(getattr(graph, "offset", 0)) if vartype else 0.0
    return Converted(vartype or "edges", _by_label(edges, labels), labels, offset, warnings)


def _direction_warnings(graph: Any, options: Mapping[str, Any]) -> list[str]:
    """The signs that a graph's edges are read with another direction than they have."""
    direction = options.get("directed")
    if direction and not graph.is_directed():
        raise ValueError(
            "`directed` needs a DiGraph: `graph.to_directed()` makes each edge act both ways"
        )
    if str(direction).lower() == "to-from":
        advice = "For it to act on the one that it points to, give `directed = from-to`"
        return [f"with `directed = to-from` each edge acts on the node that it leaves. {advice}"]
    is_settled = direction or options.get("add_repeats") or options.get("symmetrise")
    if is_settled or options.get("convention") == "matrix" or not graph.is_directed():
        return []
    return [
        f"the graph is directed, but each edge, such as {edge}, is read as a coupling that acts "
        "both ways. If that is meant, pass `graph.to_undirected()`, and if not, `directed = from-to`"
        for edge in [(u, v) for u, v in graph.edges() if not graph.has_edge(v, u)][:1]
    ]


def _attribute(
    owners: str, attributes: Iterable[Mapping[Any, Any]], known: Sequence[str]
) -> tuple[str, list[str]]:
    """Which attribute holds the values, with a warning if another might have been meant."""
    found = {name: value for data in attributes for name, value in data.items()}
    present = [name for name in known if name in found]
    others = present[1:] if present else [k for k, v in found.items() if isinstance(v, Real)]
    name = (present or known)[0]
    reading = f"by their {name!r}" if present else f"with weight 1, as they have no {name!r}"
    warning = f"the {owners} are read {reading}. To use {{!r}} instead, copy it to {name!r}"
    return name, [warning.format(other) for other in others[:1]]


def _frame(frame: Any) -> Converted:
    """A matrix whose rows and columns are matched by their names."""
    rows, columns = list(frame.index), list(frame.columns)
    # `read_csv` makes numbers of the rows' names, but leaves those of the columns as text.
    by_text = {str(row): row for row in rows} | {row: row for row in rows}
    columns = [by_text.get(column, column) for column in columns]
    if set(rows) != set(columns) and (_is_unnamed(frame.index) or _is_unnamed(frame.columns)):
        rows = columns = columns if _is_unnamed(frame.index) else rows
    values = real(frame.to_numpy(), "the couplings")
    if np.isnan(values).any():
        i, j = np.argwhere(np.isnan(values))[0]
        pair = list(frame.index)[i], list(frame.columns)[j]
        raise ValueError(f"the value of {pair} is missing: `fillna(0)` makes such pairs uncoupled")
    has_repeats = len(set(rows)) < len(rows) or len(set(columns)) < len(columns)
    if has_repeats or set(rows).isdisjoint(columns):
        cause = "repeat a name" if has_repeats else "have no name in common"
        cause = f"the DataFrame's rows and columns {cause}"
        advice = "`frame.to_numpy()` goes by position, and `frame.stack().to_dict()` by name"
        if len(rows) != len(columns):
            raise ValueError(f"{cause}, and it is not square: {advice}")
        warning = f"{cause}, so they are matched by position: {advice}"
        return Converted("array", values, [], warnings=[warning])
    if rows == columns:
        return Converted("array", values, rows)
    # The triangles mean nothing once the order has changed, so the entries are read as edges.
    labels = list(dict.fromkeys(rows + columns))
    site = {label: index for index, label in enumerate(labels)}
    _native.check_memory("the DataFrame's entries", 64 * int(np.count_nonzero(values)))
    i, j = np.nonzero(values)
    sites = np.array([site[column] for column in columns])
    return Converted("edges", _terms(i, sites[j], values[i, j]), labels)


def _is_unnamed(axis: Any) -> bool:
    """Whether this is the index that pandas supplies where it is given no names."""
    return is_a(axis, "pandas", "RangeIndex") and axis.name is None and _are_positions(list(axis))


def _npy(source: Any) -> bytes:
    array = np.asanyarray(source)
    if array.ndim == 0 and array.dtype == object:
        raise TypeError(f"a model is {KINDS}, not a {type(source).__name__}")
    # A broadcast view takes almost no memory itself, but the copies made here have its full size.
    _native.check_memory("the array's copies", min(3 * array.nbytes, 2**63))
    array = real(array, "the couplings")
    if array.dtype.itemsize > 8:
        array = array.astype(np.float64)
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()
