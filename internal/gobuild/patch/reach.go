package patch

import (
	"maps"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/watchd-dev/watchd/internal/gobuild/objfile"
)

// A reach is the linker's search for what a program needs. Besides all that is referred to, that is each method
// which may be called through an interface or by reflection: its type is put in an interface somewhere, and
// something calls a method of that name and signature.
type reach struct {
	release release
	// meaning maps a reference's target to the symbol that counts for it, and body maps that to the
	// definition whose references count.
	meaning, body func(symbol) symbol

	marks []mark // by symbol number
	queue []symbol
	// added lists what has been reached since the search was made or resumed.
	added []symbol

	calls      map[signature]bool
	reflection bool     // some code may call any exported method
	unused     []method // those of types in interfaces that nothing calls so far
}

type mark uint8

const (
	reached mark = 1 << iota
	inInterface
)

// A signature is a method's name and type. With the zero type, it stands for every method of that name.
type signature struct{ name, typ nameKey }

// A method is an entry of a type's method table.
type method struct {
	signature
	exported bool
	owner    symbol
	offset   uint32 // of the entry's references to the method's type and code
}

// methodReferences is the size of those three references.
const methodReferences = 3 * 4

func itself(s symbol) symbol { return s }

func newReach(symbols uint32, r release, body func(symbol) symbol) *reach {
	return &reach{release: r, meaning: itself, body: body, marks: make([]mark, symbols), calls: map[signature]bool{}}
}

// resume returns a copy that can go on with more symbols.
func (r *reach) resume(symbols uint32, meaning func(symbol) symbol) *reach {
	next := newReach(symbols, r.release, itself)
	next.meaning = meaning
	copy(next.marks, r.marks)
	next.calls, next.reflection, next.unused = maps.Clone(r.calls), r.reflection, slices.Clip(r.unused)
	return next
}

func (r *reach) has(s symbol) bool {
	return s.isDefined() && int(s.number()) < len(r.marks) && r.marks[s.number()]&reached != 0
}

func (r *reach) add(s symbol) {
	if s.isDefined() && !r.has(s) {
		r.marks[s.number()] |= reached
		r.queue, r.added = append(r.queue, s), append(r.added, s)
	}
}

func (r *reach) putInInterface(typ symbol) {
	if !typ.isDefined() || r.marks[typ.number()]&inInterface != 0 {
		return
	}
	r.marks[typ.number()] |= inInterface
	if r.has(typ) {
		r.queue = append(r.queue, typ) // for its methods, this time
	}
}

// complete goes on until nothing more is needed.
func (r *reach) complete() {
	for len(r.queue) > 0 {
		for len(r.queue) > 0 {
			last := len(r.queue) - 1
			s := r.queue[last]
			r.queue = r.queue[:last]
			r.visit(s)
		}
		r.addCalledMethods()
	}
}

func (r *reach) visit(s symbol) {
	r.reflection = r.reflection || s.has(objfile.ReflectMethod)
	// Reflection gets from a type in an interface to its elements, its fields and its methods' results.
	exposed := s.has(objfile.Type) && r.marks[s.number()]&inInterface != 0
	methodEnd := uint32(0)
	s = r.body(s)
	for reloc := range s.relocs() {
		if reloc.Weak || reloc.Kind == objfile.UseType || reloc.Kind == r.release.initOrder {
			continue
		}
		target := r.target(s, reloc.Target)
		switch {
		case target.unit == nil:
		case reloc.Kind == objfile.MethodOffset:
			if exposed && reloc.Offset >= methodEnd { // the first of the three is the method's type
				methodEnd = reloc.Offset + methodReferences
				r.noteMethod(s, reloc.Offset, target)
			}
		case reloc.Kind == objfile.UseInterface && target.has(objfile.Itab):
			typ, _ := target.pointee(itabTypeField)
			r.putInInterface(r.meaning(typ))
		case reloc.Kind == objfile.UseInterface:
			r.putInInterface(target)
		case reloc.Kind == objfile.UseMethod:
			typ, _ := target.pointee(uint64(reloc.Add) + 4)
			r.calls[signature{keyOf(nameAt(target, uint64(reloc.Add)), 0), typ.key()}] = true
		case reloc.Kind == objfile.UseNamedMethod:
			r.calls[signature{name: keyOf(string(target.data()), 0)}] = true
		default:
			if exposed && target.has(objfile.Type) {
				r.putInInterface(target)
			}
			r.add(target)
		}
	}
	for _, data := range s.allAux(objfile.FuncData) {
		if data.isDefined() {
			for reloc := range data.relocs() {
				r.add(r.target(data, reloc.Target))
			}
		}
	}
}

func (r *reach) target(from symbol, ref objfile.Ref) symbol {
	if target := from.unit.resolve(ref); target.unit != nil {
		return r.meaning(target)
	}
	return symbol{}
}

func (r *reach) noteMethod(owner symbol, offset uint32, typ symbol) {
	name := nameAt(owner, uint64(offset)-4)
	first, _ := utf8.DecodeRuneInString(name)
	r.unused = append(r.unused, method{signature{keyOf(name, 0), typ.key()}, unicode.IsUpper(first), owner, offset})
	r.putInInterface(typ)
}

func (r *reach) addCalledMethods() {
	var rest []method
	for _, m := range r.unused {
		if called := r.reflection && m.exported || r.calls[m.signature] || r.calls[signature{name: m.name}]; !called {
			rest = append(rest, m)
			continue
		}
		for reloc := range m.owner.relocs() {
			if reloc.Kind == objfile.MethodOffset && m.offset <= reloc.Offset && reloc.Offset < m.offset+methodReferences {
				r.add(r.target(m.owner, reloc.Target))
			}
		}
	}
	r.unused = rest
}
