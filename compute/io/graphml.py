"""Writes a network as GraphML, a line at a time, for Gephi, Cytoscape, igraph and NetworkX."""

import re
from pathlib import Path
from xml.sax.saxutils import escape

from boldscope.compute.io.graph_tables import node_columns
from boldscope.compute.network.graph import Network

_TYPES = {"f": "double", "i": "int", "O": "string"}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graphml(network: Network, path: Path) -> None:
    """Write a directed graph with the columns of ``nodes.tsv`` and the static weights."""
    columns = node_columns(network)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for key, (name, values) in enumerate(columns.items()):
            attributes = f'attr.name="{_text(name)}" attr.type="{_TYPES[values.dtype.kind]}"'
            file.write(f'<key id="n{key}" for="node" {attributes}/>\n')
        file.write('<key id="w" for="edge" attr.name="weight" attr.type="double"/>\n')
        file.write('<graph edgedefault="directed">\n')
        for node, row in enumerate(zip(*columns.values(), strict=True)):
            data = "".join(f'<data key="n{k}">{_text(value)}</data>' for k, value in enumerate(row))
            file.write(f'<node id="{node}">{data}</node>\n')
        file.writelines(
            f'<edge source="{source}" target="{target}"><data key="w">{weight!s}</data></edge>\n'
            for source, target, weight in zip(
                network.source.tolist(), network.target.tolist(), network.weight, strict=True
            )
        )
        file.write("</graph>\n</graphml>\n")


def _text(value: object) -> str:
    if not isinstance(value, str):
        return str(value)
    return escape(_NOT_XML.sub("\ufffd", value), {'"': "&quot;"})
