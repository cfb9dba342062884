"""The largest cut of a networkx graph, checked by networkx."""

import networkx as nx

import glauber

graph = nx.les_miserables_graph()
result = glauber.solve(graph, convention="maxcut")
side = [name for name, spin in zip(result.labels, result.spins, strict=True) if spin > 0]

print(
    f"cut {result.cut:g} of a total weight of {graph.size('weight'):g}, in {result.seconds:.2f} s"
)
print(f"one side has {len(side)} of {len(graph)} characters: {', '.join(side[:5])} ...")
assert nx.cut_size(graph, side, weight="weight") == result.cut
