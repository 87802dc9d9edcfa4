#!/usr/bin/env python3
"""Write the reader's test files with the libraries that people write theirs with.

Every `graph.*` file holds the same links, and so for the other kinds, so that
crates/oim-data/tests/files/written.rs needs to know only those. It needs networkx, igraph, scipy,
pandas, openpyxl, polars and pyarrow.
"""

import argparse
import datetime
import decimal
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse

NODES = ["Ann Lee", "Zoë", "b&b", "lone"]
LINKS = [(0, 1, 0.5), (1, 2, 0.25), (0, 2, 0.125)]
USERS, ITEMS, RATINGS = [1, 2, 2], [10, 10, 11], [4.5, 2.0, 3.0]
MOMENTS = [datetime.datetime(2021, 3, *rest) for rest in [(4, 15, 30, 0), (4, 9, 0, 5), (5, 0, 0, 1)]]


def write_graphs(folder: Path, directed: bool) -> None:
    stem = folder / f"graph.{'directed' if directed else 'undirected'}"
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(NODES)
    graph.add_weighted_edges_from((NODES[u], NODES[v], p) for u, v, p in LINKS)
    nx.write_graphml(graph, f"{stem}.networkx.graphml")
    nx.write_gexf(graph, f"{stem}.networkx.gexf")
    nx.write_gml(graph, f"{stem}.networkx.gml")
    nx.write_pajek(graph, f"{stem}.networkx.net")

    other = igraph.Graph(len(NODES), [link[:2] for link in LINKS], directed=directed)
    other.vs["name"], other.es["weight"] = NODES, [link[2] for link in LINKS]
    other.write_graphml(f"{stem}.igraph.graphml")
    other.write_gml(f"{stem}.igraph.gml")
    other.vs["id"] = NODES
    other.write_pajek(f"{stem}.igraph.net")

    matrix = nx.to_scipy_sparse_array(graph)
    scipy.io.mmwrite(f"{stem}.scipy.mtx", matrix)
    scipy.io.mmwrite(f"{stem}.scipy.full.mtx", matrix.toarray())
    scipy.io.savemat(f"{stem}.scipy.mat", {"A": matrix, "places": np.ones((4, 2))})
    scipy.io.savemat(f"{stem}.scipy.struct.mat", {"Problem": {"name": "x", "A": matrix}}, do_compression=True)


def write_ratings(folder: Path) -> None:
    frame = pd.DataFrame({"rating": RATINGS, "user": USERS, "item": ITEMS}, index=[7, 3, 9])
    frame.to_json(folder / "ratings.pandas.jsonl", orient="records", lines=True)
    frame.astype({"user": str}).astype({"user": "category", "item": "category"}).to_parquet(
        folder / "ratings.categories.parquet", compression="zstd"
    )
    frame.astype({"rating": "float16", "user": float, "item": "uint8"}).to_parquet(
        folder / "ratings.narrow.parquet", compression="gzip"
    )
    frame.reset_index().astype({"user": "category"}).to_feather(folder / "ratings.pandas.feather")

    typed = pl.from_pandas(frame).with_columns(pl.col("user").cast(pl.String).cast(pl.Categorical))
    typed.write_parquet(folder / "ratings.polars.parquet")
    typed.write_ipc(folder / "ratings.polars.arrow", compression="zstd")

    table = pa.table(
        {
            "when": [datetime.date(2020, 1, 1)] * 4,
            "tags": pa.array([[("a", 1)]] * 4, pa.map_(pa.string(), pa.int8())),
            "user": pa.array([*(str(user).encode() for user in USERS), None]),
            "place": [{"x": 1.0}] * 4,
            "item": pa.array([*ITEMS, 12], pa.decimal128(12, 0)),
            "rating": [decimal.Decimal(f"{rating:.2f}") for rating in [*RATINGS, 1]],
        }
    )
    pq.write_table(table, folder / "ratings.types.parquet", row_group_size=2)
    with pa.ipc.new_stream(str(folder / "ratings.types.arrows"), table.schema) as stream:
        stream.write_table(table, max_chunksize=3)

    write_rare_arrow(folder)

    columns = np.array([USERS, ITEMS, RATINGS]).T
    scipy.io.savemat(folder / "ratings.single.mat", {"r": columns.astype("float32"), "n": 3})
    sparse = scipy.sparse.coo_array((RATINGS, (np.array(USERS) - 1, np.array(ITEMS) - 1)))
    scipy.io.savemat(folder / "ratings.sparse.mat", {"r": sparse})
    scipy.io.mmwrite(folder / "ratings.scipy.mtx", sparse)

    both = nx.Graph()
    both.add_nodes_from(ITEMS, bipartite=1)
    both.add_nodes_from(USERS, bipartite=0)
    both.add_weighted_edges_from(zip(USERS, ITEMS, RATINGS, strict=True), weight="rating")
    nx.write_graphml(both, folder / "ratings.networkx.graphml")
    nx.write_gexf(both, folder / "ratings.networkx.gexf")
    nx.write_gml(both, folder / "ratings.networkx.gml")


def write_rare_arrow(folder: Path) -> None:
    """A dictionary that grows from batch to batch, and columns of list views that are not used."""
    users = [pa.DictionaryArray.from_arrays([user - 1], ["1", "2"][:user]) for user in USERS]
    rows = zip(users, ITEMS, RATINGS, strict=True)
    batches = [pa.record_batch({"user": u, "item": [i], "rating": [r]}) for u, i, r in rows]
    options = pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)
    for suffix, start in (("arrows", pa.ipc.new_stream), ("arrow", pa.ipc.new_file)):
        with start(str(folder / f"ratings.deltas.{suffix}"), batches[0].schema, options=options) as writer:
            for batch in batches:
                writer.write_batch(batch)

    tags = [[1, 2], [], None]
    views = {"tags": pa.array(tags, pa.list_view(pa.int8())), "user": USERS}
    views |= {"more": pa.array(tags, pa.large_list_view(pa.int8())), "item": ITEMS, "rating": RATINGS}
    pyarrow.feather.write_feather(pa.table(views), folder / "ratings.views.arrow")


def write_actions(folder: Path) -> None:
    ids = {"user": USERS, "item": ITEMS}
    days, clocks = [moment.date() for moment in MOMENTS], [moment.time() for moment in MOMENTS]
    tables = {
        "seconds": {**ids, "date": days, "time": pa.array(clocks, pa.time32("s"))},
        "nanoseconds": {
            **ids,
            "date": pa.array(days, pa.date64()),
            "time": pa.array(clocks, pa.time64("ns")),
        },
        "whole": {**ids, "time": pa.array(MOMENTS, pa.timestamp("s"))},
    }
    for name, columns in tables.items():
        pq.write_table(pa.table(columns), folder / f"actions.{name}.parquet")
        pyarrow.feather.write_feather(pa.table(columns), folder / f"actions.{name}.arrow")
    book = openpyxl.Workbook()
    for row in [("user", "item", "date", "time"), *zip(USERS, ITEMS, days, clocks, strict=True)]:
        book.active.append(row)
    book.save(folder / "actions.openpyxl.xlsx")


def write_chances(folder: Path) -> None:
    frame = pd.DataFrame({"chance": [0.5, 0.25]}, index=pd.RangeIndex(10, 14, 2, name="user"))
    frame.to_parquet(folder / "chances.range.parquet")
    pyarrow.feather.write_feather(frame, folder / "chances.range.arrow")
    book = openpyxl.Workbook()
    for row in [("user", "Acceptance %"), *frame.itertuples()]:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = "0%"
    book.save(folder / "chances.percent.xlsx")


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_graphs(folder, directed=True)
    write_graphs(folder, directed=False)
    write_ratings(folder)
    write_actions(folder)
    write_chances(folder)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    main(parser.parse_args().folder)
