package esm

import (
	"reflect"
	"strings"

	"github.com/grafana/sobek/ast"
	"github.com/grafana/sobek/token"
)

// dynamicImports finds the import() calls. sobek has no visitor for its syntax
// tree, so this walks it by reflection, and only if the text suggests one.
func dynamicImports(tree *ast.Program, code string) (specifiers []string) {
	if !strings.Contains(code, "import(") {
		return nil
	}
	var walk func(v reflect.Value)
	walk = func(v reflect.Value) {
		switch v.Kind() {
		case reflect.Pointer, reflect.Interface:
			if call, ok := v.Interface().(*ast.CallExpression); ok && v.Kind() == reflect.Pointer && call != nil {
				if _, isImport := call.Callee.(*ast.DynamicImportExpression); isImport && len(call.ArgumentList) > 0 {
					specifiers = append(specifiers, specifierPattern(call.ArgumentList[0]))
				}
			}
			walk(v.Elem())
		case reflect.Slice:
			for i := range v.Len() {
				walk(v.Index(i))
			}
		case reflect.Struct:
			for field, value := range v.Fields() {
				if field.IsExported() && field.Name != "DeclarationList" { // that list repeats declarations in the body
					walk(value)
				}
			}
		}
	}
	walk(reflect.ValueOf(tree.Body))
	return specifiers
}

func specifierPattern(e ast.Expression) string {
	switch e := e.(type) {
	case *ast.StringLiteral:
		return e.Value.String()
	case *ast.TemplateLiteral:
		parts := make([]string, len(e.Elements))
		for i, element := range e.Elements {
			parts[i] = element.Parsed.String()
		}
		return strings.Join(parts, "*")
	case *ast.BinaryExpression:
		if e.Operator == token.PLUS {
			return specifierPattern(e.Left) + specifierPattern(e.Right)
		}
	}
	return "*"
}
