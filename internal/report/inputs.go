package report

// Inputs are the absolute paths that a build read, or looked for and did not find.
type Inputs struct {
	Files []string
	Dirs  []string // the files directly inside
	Trees []string // everything below
}

// MergeInputs returns all the paths of its arguments, in new slices.
func MergeInputs(all ...Inputs) (merged Inputs) {
	for _, in := range all {
		merged.Files = append(merged.Files, in.Files...)
		merged.Dirs = append(merged.Dirs, in.Dirs...)
		merged.Trees = append(merged.Trees, in.Trees...)
	}
	return merged
}
