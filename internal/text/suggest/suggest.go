// Package suggest finds the name that somebody meant to type.
package suggest

import "strings"

// Nearest returns the closest of the names, and whether it is close enough to be a likely typo.
func Nearest(typed string, names []string) (nearest string, likely bool) {
	typed = strings.ToLower(typed)
	best := -1
	for _, name := range names {
		d := distance(typed, name)
		if len(typed) > 2 && strings.HasPrefix(name, typed) {
			d = min(d, 2)
		}
		if best < 0 || d < best {
			nearest, best = name, d
		}
	}
	return nearest, best >= 0 && best <= max(2, len(typed)/3)
}

// distance returns the edit distance, counting insertions, deletions, substitutions and swaps of neighbours.
func distance(a, b string) int {
	rows := make([][]int, len(a)+1)
	for i := range rows {
		rows[i] = make([]int, len(b)+1)
		for j := range rows[i] {
			if i == 0 || j == 0 {
				rows[i][j] = i + j
				continue
			}
			d := rows[i-1][j-1]
			if a[i-1] != b[j-1] {
				d = 1 + min(d, rows[i-1][j], rows[i][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d = min(d, rows[i-2][j-2]+1)
			}
			rows[i][j] = d
		}
	}
	return rows[len(a)][len(b)]
}
