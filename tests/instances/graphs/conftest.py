import pytest

from manychain.instances.assemble.graphs import read_two_graphs
from manychain.instances.cells.reading import Reading
from manychain.instances.detect.forms import list_options


def read_edges(path, directed=None, format=None, columns=None, unweighted=False):
    """The weight of each edge by its nodes' names, and the notices."""
    notices = []
    options = list_options(format, columns, unweighted, directed)
    graph, _ = read_two_graphs([str(path)] * 2, options, Reading(notice=notices.append))
    names = graph.labels or range(graph.size)
    edges = zip(graph.sources, graph.targets, graph.weights.tolist(), strict=True)
    return {(names[a], names[b]): weight for a, b, weight in edges}, " ".join(notices)


@pytest.fixture(scope="session")
def read_path():
    return read_edges


@pytest.fixture
def read(tmp_path):
    def read(name, text=None, directed=None, **options):
        if text is not None:
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_edges(tmp_path / name, directed, **options)

    return read
