//go:build unix && !linux && !darwin

package proctree

func birth(int) uint64           { return 0 }
func readProcesses() []status    { return nil }
func readEnvironment(int) []byte { return nil }
