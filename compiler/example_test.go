package compiler_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/watchd-dev/watchd/compiler"
)

func ExampleScript() {
	temp, _ := os.MkdirTemp("", "project")
	defer os.RemoveAll(temp)
	dir, _ := filepath.EvalSymlinks(temp)
	entry := filepath.Join(dir, "main.ts")
	script := compiler.NewScript(compiler.ScriptOptions{Dir: dir, Entry: "main.ts"})

	_ = os.WriteFile(entry, []byte("export const answer: number = ;"), 0o644)
	_, err := script.Compile(context.Background())
	if diagnostics, ok := errors.AsType[compiler.Diagnostics](err); ok {
		fmt.Println(diagnostics[0])
	}

	_ = os.WriteFile(entry, []byte("export const answer: number = 42;"), 0o644)
	fmt.Println("worth compiling again:", script.Changed(entry))
	program, err := script.Compile(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(program.Exports())
	// Output:
	// main.ts:1:31: Unexpected ";"
	// worth compiling again: true
	// [answer]
}
