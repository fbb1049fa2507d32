package study

import (
	"math"
	"slices"
)

const (
	publishedRepetitions = 100
	publishedNote        = `The "published" values are those of Li et al. (2024), Tables 1 to 3, with 100 repetitions.`
)

// WithPublished returns a copy of a summary of [Design1] or [Design2] with further rows, of the
// methods "published paper" and "published grade". They hold what Li et al. (2024) print for the
// summary's settings and metrics. A setting that the paper does not have gets none.
func (s *Summary) WithPublished() *Summary {
	with := *s
	with.Rows = nil
	for _, rows := range cells(s.Rows, func(r Row) (Setting, string) { return r.Setting, "" }) {
		with.Rows = slices.Concat(with.Rows, s.published(rows[0].Setting), rows)
	}
	if len(with.Rows) > len(s.Rows) {
		with.Notes = append(slices.Clone(s.Notes), publishedNote)
	}
	return &with
}

func (s *Summary) published(setting Setting) (rows []Row) {
	lines, column := table1, slices.Index([]string{"0.2", "0.5", "0.8"}, text(setting["sigma"]))
	if s.Name == "design2" && text(setting["runs"]) == "1" {
		lines, column = tables2And3, slices.Index([]string{"10", "100", "1000"}, text(setting["d"]))
	} else if s.Name != "design1" {
		return nil
	}
	for _, l := range lines {
		method := "published " + l.method
		_, there := s.Row(setting, method, l.metric)
		if there || column < 0 || text(l.n) != text(setting["n"]) || !slices.Contains(s.Metrics, l.metric) {
			continue
		}
		row := Row{
			Setting: setting,
			Method:  method,
			Metric:  l.metric,
			Mean:    l.values[column][0],
			SD:      l.values[column][1],
			Count:   publishedRepetitions,
		}
		if row.SD == 0 {
			row.SD = math.NaN()
		}
		rows = append(rows, row)
	}
	return rows
}

// A meanSD has a zero in place of a standard deviation that was not printed.
type meanSD [2]float64

type publishedLine struct {
	method, metric string
	n              int
	values         [3]meanSD
}

// table1 is from Li, Wang, Liu, Yang and Shang (2024). Its values are for σ = 0.2, 0.5 and 0.8.
var table1 = []publishedLine{
	{"paper", "M1", 100, [3]meanSD{{0.050, 0.007}, {0.081, 0.008}, {0.142, 0.017}}},
	{"paper", "M1", 200, [3]meanSD{{0.044, 0.005}, {0.051, 0.006}, {0.085, 0.011}}},
	{"paper", "M1", 500, [3]meanSD{{0.034, 0.003}, {0.041, 0.004}, {0.049, 0.005}}},
	{"paper", "M2", 100, [3]meanSD{{0.061, 0.011}, {0.122, 0.016}, {0.188, 0.021}}},
	{"paper", "M2", 200, [3]meanSD{{0.052, 0.006}, {0.092, 0.009}, {0.126, 0.014}}},
	{"paper", "M2", 500, [3]meanSD{{0.049, 0.004}, {0.079, 0.006}, {0.097, 0.008}}},
	{"paper", "M3", 100, [3]meanSD{{0.224, 0.024}, {0.274, 0.034}, {0.476, 0.051}}},
	{"paper", "M3", 200, [3]meanSD{{0.196, 0.017}, {0.211, 0.023}, {0.285, 0.029}}},
	{"paper", "M3", 500, [3]meanSD{{0.181, 0.012}, {0.201, 0.015}, {0.212, 0.018}}},
	{"paper", "M4", 100, [3]meanSD{{0.226, 0.037}, {0.375, 0.041}, {0.614, 0.071}}},
	{"paper", "M4", 200, [3]meanSD{{0.204, 0.028}, {0.302, 0.033}, {0.410, 0.047}}},
	{"paper", "M4", 500, [3]meanSD{{0.197, 0.017}, {0.255, 0.021}, {0.302, 0.028}}},
}

// tables2And3 are from the same paper. Their values are for d = 10, 100 and 1000.
var tables2And3 = []publishedLine{
	{"paper", "M1", 100, [3]meanSD{{0.331, 0.034}, {0.387, 0.042}, {0.756, 0.081}}},
	{"paper", "M1", 200, [3]meanSD{{0.198, 0.019}, {0.206, 0.022}, {0.241, 0.021}}},
	{"paper", "M1", 500, [3]meanSD{{0.103, 0.005}, {0.111, 0.005}, {0.126, 0.009}}},
	{"paper", "M2", 100, [3]meanSD{{0.498, 0.052}, {0.559, 0.076}, {1.004, 0.144}}},
	{"paper", "M2", 200, [3]meanSD{{0.239, 0.022}, {0.258, 0.031}, {0.301, 0.034}}},
	{"paper", "M2", 500, [3]meanSD{{0.134, 0.013}, {0.140, 0.011}, {0.177, 0.025}}},
	{"paper", "M3", 100, [3]meanSD{{1.01, 0.108}, {2.364, 0.184}, {8.406, 0.633}}},
	{"paper", "M3", 200, [3]meanSD{{0.682, 0.058}, {1.086, 0.103}, {2.008, 0.124}}},
	{"paper", "M3", 500, [3]meanSD{{0.343, 0.044}, {0.701, 0.088}, {1.019, 0.111}}},
	{"paper", "M4", 100, [3]meanSD{{1.348, 0.138}, {2.920, 0.380}, {9.150, 0.510}}},
	{"paper", "M4", 200, [3]meanSD{{0.821, 0.122}, {1.271, 0.149}, {2.273, 0.273}}},
	{"paper", "M4", 500, [3]meanSD{{0.394, 0.032}, {0.759, 0.053}, {1.109, 0.099}}},
	{"paper", "MinSize", 100, [3]meanSD{{5.78, 1.06}, {6.37, 1.17}, {7.26, 1.26}}},
	{"paper", "MinSize", 200, [3]meanSD{{5.46, 0.94}, {5.98, 1.13}, {6.84, 1.21}}},
	{"paper", "MinSize", 500, [3]meanSD{{5.32, 0.89}, {5.69, 1.09}, {6.36, 1.16}}},
	{"paper", "ProbAll", 100, [3]meanSD{{0.92}, {0.82}, {0.67}}},
	{"paper", "ProbAll", 200, [3]meanSD{{0.94}, {0.86}, {0.72}}},
	{"paper", "ProbAll", 500, [3]meanSD{{0.96}, {0.92}, {0.79}}},
	{"grade", "M1", 100, [3]meanSD{{0.448, 0.053}, {0.554, 0.062}, {1.144, 0.131}}},
	{"grade", "M1", 200, [3]meanSD{{0.309, 0.031}, {0.352, 0.047}, {0.383, 0.055}}},
	{"grade", "M1", 500, [3]meanSD{{0.169, 0.010}, {0.182, 0.017}, {0.199, 0.025}}},
	{"grade", "M2", 100, [3]meanSD{{0.732, 0.087}, {0.876, 0.101}, {1.423, 0.199}}},
	{"grade", "M2", 200, [3]meanSD{{0.357, 0.038}, {0.383, 0.067}, {0.418, 0.072}}},
	{"grade", "M2", 500, [3]meanSD{{0.202, 0.017}, {0.254, 0.031}, {0.309, 0.039}}},
	{"grade", "M3", 100, [3]meanSD{{1.763, 0.205}, {3.758, 0.445}, {12.214, 1.913}}},
	{"grade", "M3", 200, [3]meanSD{{1.148, 0.133}, {1.823, 0.243}, {3.456, 0.536}}},
	{"grade", "M3", 500, [3]meanSD{{0.507, 0.114}, {1.068, 0.148}, {1.516, 0.299}}},
	{"grade", "M4", 100, [3]meanSD{{1.997, 0.227}, {4.010, 0.494}, {14.317, 2.366}}},
	{"grade", "M4", 200, [3]meanSD{{1.225, 0.159}, {1.994, 0.273}, {3.933, 0.630}}},
	{"grade", "M4", 500, [3]meanSD{{0.639, 0.133}, {1.123, 0.172}, {1.727, 0.334}}},
	{"grade", "MinSize", 100, [3]meanSD{{6.99, 1.23}, {8.09, 1.32}, {9.49, 1.48}}},
	{"grade", "MinSize", 200, [3]meanSD{{6.73, 1.19}, {7.59, 1.28}, {9.11, 1.43}}},
	{"grade", "MinSize", 500, [3]meanSD{{6.19, 1.02}, {7.27, 1.22}, {8.38, 1.38}}},
	{"grade", "ProbAll", 100, [3]meanSD{{0.83}, {0.71}, {0.49}}},
	{"grade", "ProbAll", 200, [3]meanSD{{0.85}, {0.75}, {0.53}}},
	{"grade", "ProbAll", 500, [3]meanSD{{0.89}, {0.81}, {0.55}}},
}
