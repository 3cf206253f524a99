"""The expectation over a step.

A step looks the same from every X, so it leaves each Fourier mode to itself, and acts on the
mode's variance nodes as exp(Δ·generator). We take that by its (2, 3) Padé approximant, which is
of order 5 and damps what is stiff: three banded solves, done for WIDTH modes at once.
"""

from typing import Any

import numpy as np

from pricer.compiled import inner_kernel, kernel
from pricer.solver.affine.nodes import BANDS, HALF
from pricer.solver.lattice.lanes import WIDTH, add_product, load, spread, store

# exp(x) ≈ Σ residue / (pole − x)
_TOP, _BOTTOM = np.poly1d([3, 24, 60]), np.poly1d([-1, 9, -36, 60])
_POLES = np.array(_BOTTOM.roots)
_RESIDUES = -_TOP(_POLES) / _BOTTOM.deriv()(_POLES)

_CELL = 2 * WIDTH  # The real parts of WIDTH modes, then their imaginary parts.
_ROW = BANDS * _CELL


@kernel
def expect(
    spectra: np.ndarray,
    frequencies: np.ndarray,
    levels: np.ndarray,
    moves: np.ndarray,
    coupling: np.ndarray,
    duration: float,
    repeats: int,
) -> None:
    """Take spectra[field, node, mode] back `repeats` steps, in place."""
    fields, count, modes = spectra.shape
    factors = np.zeros((len(_POLES), (count + HALF) * _ROW))
    columns = np.zeros((3, (count + 2 * HALF) * _CELL))
    for first in range(0, modes, WIDTH):
        own = frequencies[first : first + WIDTH]
        for k in range(len(_POLES)):
            _assemble(factors[k], _POLES[k], own, levels, moves, coupling, duration)
            _factorise(factors[k], count)
        for field in range(fields):
            _advance(spectra[field], first, factors, columns, repeats)


@inner_kernel
def _advance(
    spectrum: np.ndarray, first: int, factors: np.ndarray, columns: np.ndarray, repeats: int
) -> None:
    given, total, count = columns[0], columns[1], len(spectrum)
    for j in range(count):
        for i in range(WIDTH):
            given[j * _CELL + i] = spectrum[j, first + i].real
            given[j * _CELL + WIDTH + i] = spectrum[j, first + i].imag
    for _ in range(repeats):
        for i in range(count * _CELL):
            total[i] = 0.0
        for k in range(len(_POLES)):
            _add_solution(total, _RESIDUES[k], factors[k], given, columns[2], count)
        given, total = total, given
    for j in range(count):
        for i in range(WIDTH):
            spectrum[j, first + i] = complex(given[j * _CELL + i], given[j * _CELL + WIDTH + i])


@inner_kernel
def _assemble(
    matrix: np.ndarray,
    pole: complex,
    frequencies: np.ndarray,
    levels: np.ndarray,
    moves: np.ndarray,
    coupling: np.ndarray,
    duration: float,
) -> None:
    """pole − Δ·generator, for the modes exp((½ + i·frequency)·X)."""
    zero, u = spread(0.0), load(frequencies, 0)
    fading = add_product(spread(0.25), u, u)
    for j in range(len(levels)):
        for band in range(BANDS):
            real = spread(-duration * (moves[j, band] + 0.5 * coupling[j, band]))
            imag = add_product(zero, u, spread(-duration * coupling[j, band]))
            _put(matrix, j * _ROW + band * _CELL, (real, imag))
        real, imag = _get(matrix, j * _ROW + HALF * _CELL)
        real = add_product(real, fading, spread(0.5 * duration * levels[j]))
        shifted = _add_product((real, imag), _each(pole), _each(1 + 0j))
        _put(matrix, j * _ROW + HALF * _CELL, shifted)


@inner_kernel
def _factorise(matrix: np.ndarray, count: int) -> None:
    """LU in place, with −1/pivot on the diagonal. The rows past `count` are zero."""
    for j in range(count):
        pivot = j * _ROW + HALF * _CELL
        cell = matrix[pivot : pivot + _CELL]
        for i in range(WIDTH):
            size = 1 / (cell[i] ** 2 + cell[WIDTH + i] ** 2)
            cell[i], cell[WIDTH + i] = -size * cell[i], size * cell[WIDTH + i]
        for below in range(1, HALF + 1):
            lead = pivot + below * (_ROW - _CELL)
            factor = _add_product(_each(0j), _get(matrix, lead), _get(matrix, pivot))
            _put(matrix, lead, factor)
            for right in range(1, HALF + 1):
                at, upper = lead + right * _CELL, _get(matrix, pivot + right * _CELL)
                _put(matrix, at, _add_product(_get(matrix, at), factor, upper))


@inner_kernel
def _add_solution(
    total: np.ndarray,
    weight: complex,
    factors: np.ndarray,
    given: np.ndarray,
    work: np.ndarray,
    count: int,
) -> None:
    """total += weight·matrix⁻¹·given. `work` has HALF rows of zeros at each end."""
    for j in range(count):
        row = _get(given, j * _CELL)
        for band in range(HALF):
            entry = _get(factors, j * _ROW + band * _CELL)
            row = _add_product(row, entry, _get(work, (j + band) * _CELL))
        _put(work, (j + HALF) * _CELL, row)
    for j in range(count - 1, -1, -1):  # Leaves the solution negated, as the pivots are.
        row = _get(work, (j + HALF) * _CELL)
        for band in range(BANDS - 1, HALF, -1):
            entry = _get(factors, j * _ROW + band * _CELL)
            row = _add_product(row, entry, _get(work, (j + band) * _CELL))
        row = _add_product(_each(0j), row, _get(factors, j * _ROW + HALF * _CELL))
        _put(work, (j + HALF) * _CELL, row)
        _put(total, j * _CELL, _add_product(_get(total, j * _CELL), row, _each(-weight)))


@inner_kernel
def _get(array: np.ndarray, at: int) -> tuple[Any, Any]:
    return load(array, at), load(array, at + WIDTH)


@inner_kernel
def _put(array: np.ndarray, at: int, number: tuple[Any, Any]) -> None:
    store(array, at, number[0])
    store(array, at + WIDTH, number[1])


@inner_kernel
def _each(number: complex) -> tuple[Any, Any]:
    return spread(number.real), spread(number.imag)


@inner_kernel
def _add_product(total: Any, left: Any, right: Any) -> tuple[Any, Any]:
    negated = add_product(spread(-0.0), spread(-1.0), left[1])
    return (
        add_product(add_product(total[0], left[0], right[0]), negated, right[1]),
        add_product(add_product(total[1], left[0], right[1]), left[1], right[0]),
    )
