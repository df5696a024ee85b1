package patch

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A package's init task lists the functions that initialise it, after one word of state. It also names
// the tasks of the packages that it imports.
const mainInitTask = "main..inittask"

// initOrder lists the tasks that have anything to run, in the linker's order: of those whose imports are
// done, always the first by name. The function meaning maps a task to the definition that counts.
func initOrder(main symbol, r release, meaning func(symbol) symbol) (order []symbol, err error) {
	waitsFor, importers := map[symbol]int{main: 0}, map[symbol][]symbol{}
	var ready []symbol
	for queue := []symbol{main}; len(queue) > 0; queue = queue[1:] {
		task := queue[0]
		if !task.isDefined() {
			return nil, errors.New("a package lacks its initialisation")
		}
		for reloc := range task.relocs() {
			if reloc.Kind != r.initOrder {
				continue
			}
			imported := meaning(task.target(reloc))
			if len(importers[imported]) == 0 {
				queue = append(queue, imported)
			}
			importers[imported] = append(importers[imported], task)
			waitsFor[task]++
		}
		if waitsFor[task] == 0 {
			ready = append(ready, task)
		}
	}
	for len(ready) > 0 {
		task := slices.MinFunc(ready, func(a, b symbol) int { return strings.Compare(a.name(), b.name()) })
		ready = slices.DeleteFunc(ready, func(s symbol) bool { return s == task })
		if task.size() > wordSize {
			order = append(order, task)
		}
		for _, importer := range importers[task] {
			if waitsFor[importer]--; waitsFor[importer] == 0 {
				ready = append(ready, importer)
			}
		}
	}
	if waitsFor[main] != 0 {
		return nil, errors.New("the packages import each other in a circle")
	}
	return order, nil
}

// reorderInit makes a new list of tasks if a package has more or fewer steps, or other imports.
func (c *change) reorderInit() (err error) {
	differs := func(u *unit) bool {
		return !slices.Equal(u.initSteps(c.base.release), c.base.program.packages[u.pkg].initSteps(c.base.release))
	}
	if !slices.ContainsFunc(c.compiled.units, differs) {
		return nil
	}
	c.initTasks, err = initOrder(c.current(c.compiled.lookUp(keyOf(mainInitTask, 0))), c.base.release, c.current)
	for _, task := range c.initTasks {
		c.live.add(task)
	}
	return err
}

// initSteps describes a package's task by its size and its imports.
func (u *unit) initSteps(r release) (words []string) {
	for s := range u.namedDefinitions() {
		if !s.isInitTask() {
			continue
		}
		words = append(words, fmt.Sprint(s.size()))
		for reloc := range s.relocs() {
			if reloc.Kind == r.initOrder {
				words = append(words, s.target(reloc).name())
			}
		}
	}
	return words
}

// checkInitOrder makes sure that [initOrder] comes to the list that the linker has written.
func (b *Base) checkInitOrder() error {
	order, err := initOrder(b.program.lookUp(keyOf(mainInitTask, 0)), b.release, itself)
	if err != nil {
		return err
	}
	fields, _ := b.release.moduleFields()
	header := b.file.bytesAt(b.file.module+fields["inittasks"], 2*wordSize)
	linked := b.file.bytesAt(binary.LittleEndian.Uint64(header), binary.LittleEndian.Uint64(header[wordSize:])*wordSize)
	if !slices.Equal(linked, addressList(order, b.addressOf)) {
		return fmt.Errorf("%s orders the initialisation of packages in an unknown way", b.link.GoVersion)
	}
	return nil
}

func addressList(symbols []symbol, addressOf func(symbol) uint64) (list []byte) {
	for _, s := range symbols {
		list = binary.LittleEndian.AppendUint64(list, addressOf(s))
	}
	return list
}
