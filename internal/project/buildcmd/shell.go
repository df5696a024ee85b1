package buildcmd

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

func parse(line string) (*syntax.File, error) {
	return syntax.NewParser(syntax.Variant(syntax.LangPOSIX)).Parse(strings.NewReader(line), "")
}

// splitChain splits a line at each "&&". It returns at least one command, and fails
// if the commands could behave differently when each has a shell of its own.
func splitChain(line string, exported []string) ([]Command, error) {
	if runtime.GOOS == "windows" {
		return splitWindowsChain(line)
	}
	file, err := parse(line)
	if err != nil {
		return nil, fmt.Errorf("`%s` is not valid in a POSIX shell", line)
	}
	if len(file.Stmts) != 1 {
		return nil, fmt.Errorf("the commands in `%s` are not all joined by &&", strings.TrimSpace(line))
	}
	var commands []Command
	for _, s := range links(file.Stmts[0]) {
		end := s.End()
		if s.Semicolon.IsValid() && !s.Background {
			end = s.Semicolon
		}
		c := Command{text: strings.TrimSpace(line[s.Pos().Offset():end.Offset()]), exported: exported}
		if needsItsShell(s) {
			return nil, fmt.Errorf("`%s` may change the shell for the commands after it", c.text)
		}
		c.assigned, c.Words = fixedCall(s)
		commands = append(commands, c)
	}
	return commands, nil
}

// links returns the statements that "&&" joins.
func links(s *syntax.Stmt) []*syntax.Stmt {
	if both, ok := s.Cmd.(*syntax.BinaryCmd); ok && both.Op == syntax.AndStmt && isBare(s) {
		return append(links(both.X), links(both.Y)...)
	}
	return []*syntax.Stmt{s}
}

func isBare(s *syntax.Stmt) bool { return !s.Background && !s.Negated && len(s.Redirs) == 0 }

// needsItsShell reports whether a statement may set a variable, change the directory or end the
// shell, or has a here-document, whose text lies outside of it.
func needsItsShell(s *syntax.Stmt) (needs bool) {
	builtins := strings.Fields(". alias builtin cd command declare eval exec exit export getopts hash let local popd pushd " +
		"read readonly return set shift shopt source time trap typeset ulimit umask unalias unset")
	syntax.Walk(s, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Subshell, *syntax.CmdSubst:
			return false
		case *syntax.FuncDecl, *syntax.ForClause:
			needs = true
		case *syntax.Redirect:
			needs = needs || node.Hdoc != nil
		case *syntax.CallExpr:
			if len(node.Args) == 0 {
				needs = true
			} else if name, ok := fixedWord(node.Args[0]); ok {
				needs = needs || slices.Contains(builtins, name)
			} else {
				needs = needs || !isPath(node.Args[0])
			}
		}
		return true
	})
	return needs
}

// isPath reports whether a word has a slash, whatever its variables hold. It then names no builtin.
func isPath(word *syntax.Word) bool {
	return slices.ContainsFunc(word.Parts, func(part syntax.WordPart) bool {
		text, ok := part.(*syntax.Lit)
		return ok && strings.Contains(text.Value, "/")
	})
}

// fixedCall returns the variables and the words of a simple command. Both are nil unless all of them are fixed.
func fixedCall(s *syntax.Stmt) (env, words []string) {
	call, ok := s.Cmd.(*syntax.CallExpr)
	if !ok || !isBare(s) {
		return nil, nil
	}
	for _, a := range call.Assigns {
		value, ok := fixedWord(a.Value)
		if !ok {
			return nil, nil
		}
		env = append(env, a.Name.Value+"="+value)
	}
	for _, arg := range call.Args {
		word, ok := fixedWord(arg)
		if !ok {
			return nil, nil
		}
		words = append(words, word)
	}
	return env, words
}

// fixedWord returns a word without its quotes, and reports whether it is free of variables, patterns and commands.
func fixedWord(word *syntax.Word) (text string, fixed bool) {
	if word == nil {
		return "", true
	}
	isExpanded := func(part syntax.WordPart) bool {
		_, isText := part.(*syntax.Lit)
		return !isText
	}
	for _, part := range word.Parts {
		switch part := part.(type) {
		case *syntax.SglQuoted:
		case *syntax.DblQuoted:
			if slices.ContainsFunc(part.Parts, isExpanded) {
				return "", false
			}
		case *syntax.Lit:
			if strings.ContainsAny(part.Value, "*?[{~$") && word.Lit() != "[" {
				return "", false
			}
		default:
			return "", false
		}
	}
	fields, err := expand.Fields(&expand.Config{}, word)
	return strings.Join(fields, ""), err == nil && len(fields) == 1
}

// onlyPrints reports whether a line consists of programs that look something up and change nothing.
// Such a line need not run if nothing uses its output.
func onlyPrints(line string) bool {
	file, err := parse(line)
	if err != nil {
		return false
	}
	harmless := true
	syntax.Walk(file, func(node syntax.Node) bool {
		switch node := node.(type) {
		case *syntax.Redirect:
			harmless = harmless && (node.Op == syntax.DplOut || node.Op == syntax.RdrIn || node.Word.Lit() == "/dev/null")
		case *syntax.CallExpr:
			var words []string
			for _, arg := range node.Args {
				words = append(words, arg.Lit())
			}
			harmless = harmless && isLookup(words)
		}
		return true
	})
	return harmless
}

func isLookup(words []string) bool {
	const lookups = "basename,cat,command -v,cut,date,dirname,echo,find,git branch,git describe,git log,git rev-list,git rev-parse," +
		"git status,go env,go list,go version,grep,head,hostname,id,ls,printf,pwd,tail,test,tr,true,uname,wc,which,whoami"
	writes := func(word string) bool { return word == "-w" || word == "-delete" || strings.HasPrefix(word, "-exec") }
	return !slices.ContainsFunc(words, writes) && slices.ContainsFunc(strings.Split(lookups, ","), func(lookup string) bool {
		return Command{Words: words}.startsWith(strings.Fields(lookup)...)
	})
}
