"""Converts Python's objects to the lists of terms, or the bytes, that the native readers take.

SciPy, networkx and dimod are optional, so they are never imported here. A caller who has one of
their objects has imported its package already, and the class is looked up in `sys.modules`.
"""

import io
import os
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import Label

Terms = tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.float64]]
KINDS = "a path, an array, a sparse matrix, a graph, a dict of terms or a binary quadratic model"


def load(
    source: Any, options: Mapping[str, Any], arguments: list[str]
) -> tuple[_native.Model, list[Label] | None]:
    """Reads any source. Returns the model, and its labels unless they are just 0, 1, 2 and so on."""
    labels, offset = None, 0.0
    if isinstance(source, str | bytes | os.PathLike):
        model = _native.Model.from_path(os.fsdecode(source), arguments)
        return model, [*(model.labels or [])] or None
    if _is(source, "dimod", "BinaryQuadraticModel"):
        kind, labels, offset = source.vartype.name, list(source.variables), float(source.offset)
        spins, terms = len(labels), dimod_terms(source, labels)
    elif _is(source, "networkx", "Graph"):
        kind, labels = "edges", list(source)
        if all(isinstance(node, Integral) for node in labels):
            labels.sort()
        spins, terms = len(labels), _by_label(source.edges(data="weight", default=1), labels)
    elif isinstance(source, Mapping):
        kind, (spins, terms, labels) = "edges", _dict_terms(source, options)
    elif "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(source):
        if source.ndim != 2 or source.shape[0] != source.shape[1]:
            raise ValueError(f"the matrix must be square, and its shape is {source.shape}")
        kind, spins, entries = "sparse", source.shape[0], source.tocoo()
        terms = _terms(entries.row, entries.col, entries.data)
    else:
        return _native.Model.from_bytes(_npy(source), arguments), None
    for wrong in np.flatnonzero(~np.isfinite(terms[2]))[:1]:
        pair = tuple(labels[it[wrong]] if labels else int(it[wrong]) for it in terms[:2])
        raise ValueError(f"the value of {pair} is {terms[2][wrong]}, not a finite number")
    if labels is not None and labels == list(range(spins)):
        labels = None
    names = [str(label) for label in labels or []]
    return _native.Model.from_terms(kind, spins, terms, names, offset, arguments), labels


def _is(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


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


def _by_label(edges: Iterable[tuple[Label, Label, Any]], labels: list[Label]) -> Terms:
    site = {label: index for index, label in enumerate(labels)}
    listed = [(site[u], site[v], weight) for u, v, weight in edges]
    return _terms(*([edge[part] for edge in listed] for part in range(3)))


def _dict_terms(
    terms: Mapping[Any, Any], options: Mapping[str, Any]
) -> tuple[int, Terms, list[Label] | None]:
    edges = []
    for key, value in terms.items():
        ends = key if isinstance(key, tuple) else (key,)
        if len(ends) not in (1, 2):
            raise ValueError(f"the term {key!r} is not of one variable or of two")
        edges.append((ends[0], ends[-1], value))
    labels = list(dict.fromkeys(end for edge in edges for end in edge[:2]))
    if not labels or not all(isinstance(label, Integral) and int(label) >= 0 for label in labels):
        return len(labels), _by_label(edges, labels), labels
    if options.get("renumber"):
        return len(labels), _by_label(edges, sorted(labels)), sorted(labels)
    # As in a file, whole numbers are indices, which count from 1 if none is 0. An index that no term
    # uses is still a spin.
    base = int(min(labels) > 0 if options.get("index_base") is None else options["index_base"] == 1)
    if min(labels) < base:
        raise ValueError("an index is 0, but index_base is 1")
    spins = int(max(labels)) + 1 - base
    _native.check_memory(f"the dense matrix of {spins} spins (see renumber)", min(spins**2, 2**63))
    labels = list(range(base, base + spins))
    return spins, _by_label(edges, labels), labels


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
