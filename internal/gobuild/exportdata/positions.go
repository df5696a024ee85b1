package exportdata

import "encoding/binary"

// The tags of the objects and types that have positions.
const (
	typeObject     = 2
	functionObject = 3
	variableObject = 4 // the last tag of an object that has content

	signatureType = 7
	structType    = 8
	interfaceType = 9
)

// withoutPositions returns an element with its lines and columns left out. It returns nil if the
// element's positions may matter to an importer, or if the element is not as expected.
func (s sections) withoutPositions(section, index int) []byte {
	e := s.open(section, index)
	switch {
	case section == typeSection:
		e.typeLiteral()
	case section == objectSection && !s.isGeneric(index):
		name := s.open(nameSection, index)
		name.identifier()
		e.object(name.number())
	default:
		return nil
	}
	if e.broken {
		return nil
	}
	return append(e.kept, e.rest...)
}

func (s sections) isGeneric(object int) bool {
	dictionary := s.open(dictionarySection, object)
	parameters := dictionary.number() + dictionary.number() // those of an enclosing function, and its own
	if s.version >= versionGo127 {
		parameters += dictionary.number() // those of a method's receiver
	}
	return parameters > 0 || dictionary.broken
}

// An element is a sequence of variable-length numbers. Reading moves them from rest to kept, except for
// lines and columns.
type element struct {
	version    uint32
	rest, kept []byte
	targets    []uint64 // the section of each entry in the element's table of references
	broken     bool
}

func (s sections) open(section, index int) *element {
	e := &element{version: s.version, rest: s.elements[section][index]}
	e.list(func() {
		e.targets = append(e.targets, e.number())
		e.number()
	})
	return e
}

func (e *element) drop() uint64 {
	n, size := binary.Uvarint(e.rest)
	if size <= 0 {
		e.broken = true
		return 0
	}
	e.rest = e.rest[size:]
	return n
}

func (e *element) number() uint64 {
	n := e.drop()
	e.kept = binary.AppendUvarint(e.kept, n)
	return n
}

func (e *element) repeat(n uint64, item func()) {
	for ; n > 0 && !e.broken; n-- {
		item()
	}
}

func (e *element) list(item func()) { e.repeat(e.number(), item) }

func (e *element) position() {
	if known := e.number(); known == 0 {
		return
	}
	if file := e.number(); file >= uint64(len(e.targets)) || e.targets[file] != posBaseSection {
		e.broken = true
	}
	e.drop() // the line
	e.drop() // the column
}

func (e *element) identifier() {
	e.number() // the package
	e.number() // the name
}

func (e *element) typeReference() {
	e.number() // whether it depends on type parameters
	e.number()
}

// declaration reads what a parameter and a field begin with.
func (e *element) declaration() {
	e.position()
	e.identifier()
	e.typeReference()
}

func (e *element) signature() {
	e.list(e.declaration) // the parameters
	e.list(e.declaration) // the results
	e.number()            // whether it is variadic
}

// typeLiteral, like object, stops after the last position.
func (e *element) typeLiteral() {
	switch e.number() {
	case signatureType:
		e.signature()
	case structType:
		e.list(func() {
			e.declaration()
			e.number() // the tag
			e.number() // whether it is embedded
		})
	case interfaceType:
		methods := e.number()
		e.number() // how many types it embeds
		e.repeat(methods, func() {
			e.position()
			e.identifier()
			e.signature()
		})
	}
}

func (e *element) object(tag uint64) {
	if tag > variableObject {
		return
	}
	e.position()
	switch tag {
	case functionObject:
		if e.version >= versionGo127 {
			e.number() // whether it is a generic method
		}
		e.signature()
		e.position()
	case typeObject:
		e.typeReference()
		e.list(e.method)
	}
}

func (e *element) method() {
	if e.version >= versionGo127 {
		e.number() // its place among the type's methods
	}
	e.position()
	e.identifier()
	e.declaration() // the receiver
	e.signature()
	e.position()
}
