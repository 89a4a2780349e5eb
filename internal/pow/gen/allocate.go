package main

import "slices"

// step writes one instruction, or two.
type step func()

func run(steps []step) {
	for _, s := range steps {
		s()
	}
}

// registerFile is one class of a processor's registers.
type registerFile interface {
	registers() int
	move(to, from location)
	// readsInPlace reports whether an instruction can take its operand from the address without a load.
	readsInPlace(address) bool
}

// scratch hands out the row's spill slots. Register files that run side by side each get their own part.
type scratch struct {
	first, slotSize int // in bytes
	used            []bool
}

func (s *scratch) reserve() *address {
	slot := slices.Index(s.used, false)
	if slot < 0 {
		slot, s.used = len(s.used), append(s.used, false)
	}
	s.used[slot] = true
	offset := s.first + slot*s.slotSize
	_ = layout.Scratch[offset/vectorSize] // panics if the row's scratch is too small
	return &address{offset: at(&layout.Scratch).offset + offset}
}

func (s *scratch) release(a *address) {
	s.used[(a.offset-at(&layout.Scratch).offset-s.first)/s.slotSize] = false
}

// allocator gives registers to straight-line code. avo's own cannot spill, and Keccak's state is larger than most
// register files. When none is free, it evicts the value whose next use is furthest off.
type allocator struct {
	file    registerFile
	scratch *scratch
	held    []*value         // by register
	uses    map[*value][]int // the positions of the uses still to come
	spilled map[*value]bool
	steps   []step
}

// allocate turns values into steps. The inputs arrive in the first registers, and the outputs leave in them.
func allocate(file registerFile, s *scratch, inputs, values, outputs []*value) []step {
	a := &allocator{file: file, scratch: s, held: make([]*value, file.registers()),
		uses: map[*value][]int{}, spilled: map[*value]bool{}}
	copy(a.held, inputs)
	for position, v := range append(slices.Clone(values), &value{args: outputs}) {
		for _, arg := range v.args {
			a.uses[arg] = append(a.uses[arg], position)
		}
	}
	for _, v := range values {
		a.place(v)
	}
	a.arrange(outputs)
	return a.steps
}

func (a *allocator) place(v *value) {
	args := make([]location, len(v.args))
	direct := slices.IndexFunc(v.inMemory, func(i int) bool {
		return !slices.Contains(a.held, v.args[i]) && a.file.readsInPlace(*v.args[i].home)
	})
	for i, arg := range v.args {
		if direct >= 0 && i == v.inMemory[direct] {
			args[i] = location{memory: arg.home}
		} else {
			args[i] = location{register: a.fetch(arg, v.args)}
		}
	}
	for _, arg := range v.args {
		a.uses[arg] = a.uses[arg][1:]
	}

	if v.isStore {
		a.move(location{memory: v.home}, args[0])
	} else {
		register := slices.IndexFunc(a.held, func(h *value) bool { return slices.Contains(v.args, h) && len(a.uses[h]) == 0 })
		if register < 0 {
			register = a.vacate(v.args)
		}
		a.held[register] = v
		a.steps = append(a.steps, func() { v.emit(location{register: register}, args) })
	}
	for _, arg := range v.args {
		if len(a.uses[arg]) == 0 {
			a.forget(arg)
		}
	}
}

// fetch returns the register of a value, after loading it if need be.
func (a *allocator) fetch(v *value, keep []*value) int {
	register := slices.Index(a.held, v)
	if register < 0 {
		register = a.vacate(keep)
		a.bring(v, register)
	}
	return register
}

// vacate returns a free register.
func (a *allocator) vacate(keep []*value) int {
	if free := slices.Index(a.held, nil); free >= 0 {
		return free
	}
	victim := -1
	for register, v := range a.held {
		if !slices.Contains(keep, v) && (victim < 0 || a.uses[v][0] > a.uses[a.held[victim]][0]) {
			victim = register
		}
	}
	if v := a.held[victim]; v.home == nil {
		v.home, a.spilled[v] = a.scratch.reserve(), true
		a.move(location{memory: v.home}, location{register: victim})
	}
	a.held[victim] = nil
	return victim
}

func (a *allocator) forget(v *value) {
	if register := slices.Index(a.held, v); register >= 0 {
		a.held[register] = nil
	}
	if a.spilled[v] {
		a.scratch.release(v.home)
		delete(a.spilled, v)
	}
}

// arrange moves the outputs into the first registers.
func (a *allocator) arrange(outputs []*value) {
	for {
		misplaced, free := -1, -1
		for register, v := range outputs {
			if a.held[register] == nil {
				free = register
			} else if a.held[register] != v {
				misplaced = register
			}
		}
		switch {
		case free >= 0:
			a.bring(outputs[free], free)
		case misplaced >= 0: // only cycles are left: break one
			a.bring(a.held[misplaced], a.vacate(outputs))
		default:
			for _, v := range outputs {
				a.forget(v)
			}
			return
		}
	}
}

// bring moves a value into a free register.
func (a *allocator) bring(v *value, to int) {
	from := location{memory: v.home}
	if register := slices.Index(a.held, v); register >= 0 {
		from, a.held[register] = location{register: register}, nil
	}
	a.held[to] = v
	a.move(location{register: to}, from)
}

func (a *allocator) move(to, from location) {
	a.steps = append(a.steps, func() { a.file.move(to, from) })
}
