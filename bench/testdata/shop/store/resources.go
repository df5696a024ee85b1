package store

// resourceModels returns the models that the benchmark generates. It replaces this file.
func resourceModels() []any { return nil }
