package odecal

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/multi"
)

// Graph returns the selected edges, from source to target, weighted by their
// scores. A node's ID is its index in [Selection.Sources]. It is a multigraph
// because gonum's simple graphs cannot hold a variable that drives itself.
func (s *Selection) Graph() *multi.WeightedDirectedGraph {
	g := multi.NewWeightedDirectedGraph()
	nodes := make([]graph.Node, len(s.c.Observations.Names))
	for j := range nodes {
		nodes[j] = multi.Node(j)
		g.AddNode(nodes[j])
	}
	for k, target := range s.c.Targets {
		for _, source := range s.selected(k) {
			g.SetWeightedLine(g.NewWeightedLine(nodes[source], nodes[target], s.c.Edges[k][source].Score))
		}
	}
	return g
}

// dotText escapes a label, in which Graphviz would read backslashes and entities.
var dotText = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", `\n`, "\r", "")

// DOT returns the selected edges in Graphviz's language. An edge that lowers its
// target ends in a bar, one of no single sign in a dot, and one with alternatives is dashed.
func (s *Selection) DOT() string {
	var b strings.Builder
	b.WriteString("digraph drivers {\n")
	for j, name := range s.c.Observations.Names {
		fmt.Fprintf(&b, "  n%d [label=\"%s\"];\n", j, dotText.Replace(name))
	}
	for k, target := range s.c.Targets {
		for _, source := range s.selected(k) {
			e, style := s.c.Edges[k][source], "solid"
			if len(e.Alternatives) > 0 {
				style = "dashed"
			}
			head := [...]string{"tee", "dot", "normal"}[e.Sign+1]
			fmt.Fprintf(&b, "  n%d -> n%d [arrowhead=%s, style=%s];\n", source, target, head, style)
		}
	}
	return b.String() + "}\n"
}
