"""Files in layouts that no Python library writes."""

import uuid

import h5py
import numpy as np
from scipy import sparse


def save_mat73(path, **variables):
    """MATLAB's version 7.3: HDF5 after a 512-byte header, with axes reversed.

    A list becomes a cell array, a dictionary a struct, and a tuple of dictionaries a struct array.
    """
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            _store(file, name, value)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def _store(file, name, value):
    matlab_class = "double"
    if sparse.issparse(value):
        value, node = value.tocsc(), file.create_group(name)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["data"], node["ir"], node["jc"] = value.data, np.uint64(value.indices), np.uint64(value.indptr)
    elif isinstance(value, list):
        node, matlab_class = _references(file, name, value), "cell"
    elif isinstance(value, dict | tuple):
        node, matlab_class = file.create_group(name), "struct"
        fields = value if isinstance(value, dict) else value[0]
        letters = np.empty(len(fields), object)
        for k, field in enumerate(fields):
            letters[k] = np.array(list(field), "S1")
        node.attrs.create("MATLAB_fields", letters, dtype=h5py.vlen_dtype(np.dtype("S1")))
        for field in fields:
            if isinstance(value, dict):
                _store(file, f"{name}/{field}", value[field])
            else:
                _references(file, f"{name}/{field}", [element[field] for element in value])
    elif isinstance(value, str):
        node, matlab_class = file.create_dataset(name, data=np.uint16([[ord(c)] * 2 for c in value])), "char"
    else:
        node = file.create_dataset(name, data=np.atleast_2d(value).T)
    node.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return node


def _references(file, name, values):
    cells = [[_store(file, f"#refs#/{uuid.uuid4().hex}", cell).ref] for cell in values]
    return file.create_dataset(name, data=cells, dtype=h5py.ref_dtype)


def save_hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def cell_array(values):
    """What `scipy.io.savemat` writes as a row of cells."""
    cells = np.empty((1, len(values)), dtype=object)
    for k, value in enumerate(values):
        cells[0, k] = value
    return cells
