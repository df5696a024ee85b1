package esm

import (
	"slices"

	"github.com/grafana/sobek"
	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/unistring"
)

// prepare does work in advance for modules that a later program is likely to have: it
// instantiates them, and runs those that contain only declarations. This is safe because no
// script can observe either step.
func (l *Linker) prepare(nodes map[string]*Node) {
	for path, n := range nodes {
		m := n.Module
		if l.byPath[path] != nil || l.prepared[m] != nil {
			continue
		}
		code, err := m.record.Instantiate(l.rt)
		if err == nil && m.onlyDeclares {
			_, err = code.ExecuteModule(l.rt, nil, nil)
		}
		if err != nil {
			return // the load that needs the module will get the same error
		}
		l.prepared[m] = code
	}
}

// codeOf takes what was prepared for a module, or else instantiates it.
func (l *Linker) codeOf(m *Module) (code sobek.CyclicModuleInstance, hasRun bool, err error) {
	code = l.prepared[m]
	if code != nil {
		delete(l.prepared, m)
		return code, m.onlyDeclares, nil
	}
	code, err = m.record.Instantiate(l.rt)
	return code, false, err
}

// undoEarlyRun replaces a module that prepare has already run with a fresh instance, if its
// turn to be evaluated has not come yet. That happens when an import cycle uses one of its
// exports early. The importer must then see a module that has not run, as it would without
// prepare.
func (in *instance) undoEarlyRun() {
	if in.hasRun && in.status != evaluated {
		if code, err := in.node.Module.record.Instantiate(in.linker.rt); err == nil { // it fails only if the runtime is being interrupted
			in.code, in.hasRun = code, false
		}
	}
}

// declared is the set of names to which a module has given a value so far.
type declared map[unistring.String]bool

// onlyDeclares reports whether a module's top level does nothing but make functions,
// classes and plain data. It calls nothing, and reads no import and no global, so
// its result is the same whenever it runs.
func onlyDeclares(tree *ast.Program) bool {
	d := declared{}
	return all(tree.Body, d.statement)
}

func all[T any](list []T, holds func(T) bool) bool {
	return !slices.ContainsFunc(list, func(item T) bool { return !holds(item) })
}

func (d declared) statement(statement ast.Statement) bool {
	switch s := statement.(type) {
	case *ast.ImportDeclaration, *ast.EmptyStatement:
		return true
	case *ast.FunctionDeclaration:
		d[s.Function.Name.Name] = true
		return true
	case *ast.VariableStatement:
		return all(s.List, d.binding)
	case *ast.LexicalDeclaration:
		return all(s.List, d.binding)
	case *ast.ClassDeclaration:
		return d.binding(&ast.Binding{Target: s.Class.Name, Initializer: s.Class})
	case *ast.ExportDeclaration: // esbuild lists the exports apart from their declarations
		return s.NamedExports != nil || s.FromClause != nil
	}
	return false
}

func (d declared) binding(b *ast.Binding) bool {
	name, plain := b.Target.(*ast.Identifier)
	plain = plain && name != nil && d.value(b.Initializer)
	if plain {
		d[name.Name] = true
	}
	return plain
}

func (d declared) value(expression ast.Expression) bool {
	switch e := expression.(type) {
	case nil, *ast.NullLiteral, *ast.BooleanLiteral, *ast.NumberLiteral, *ast.StringLiteral, *ast.RegExpLiteral, *ast.FunctionLiteral, *ast.ArrowFunctionLiteral:
		return true
	case *ast.Identifier:
		return d[e.Name]
	case *ast.TemplateLiteral:
		return e.Tag == nil && len(e.Expressions) == 0
	case *ast.UnaryExpression:
		_, number := e.Operand.(*ast.NumberLiteral)
		return number
	case *ast.ArrayLiteral:
		return all(e.Value, d.value)
	case *ast.ObjectLiteral:
		return all(e.Value, d.property)
	case *ast.ClassLiteral:
		return e.SuperClass == nil && all(e.Body, d.member)
	}
	return false
}

func (d declared) property(property ast.Property) bool {
	switch p := property.(type) {
	case *ast.PropertyShort:
		return d[p.Name.Name]
	case *ast.PropertyKeyed:
		return !p.Computed && d.value(p.Value)
	}
	return false
}

func (d declared) member(element ast.ClassElement) bool {
	switch m := element.(type) {
	case *ast.MethodDefinition:
		return !m.Computed
	case *ast.FieldDefinition:
		return !m.Computed && (!m.Static || d.value(m.Initializer))
	}
	return false
}
