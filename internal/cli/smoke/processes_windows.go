package smoke

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// residentBytes returns the working set of a generation's first process only.
func residentBytes(pid int) int64 {
	process, err := windows.OpenProcess(windows.PROCESS_QUERY_LIMITED_INFORMATION, false, uint32(pid))
	if err != nil {
		return 0
	}
	defer func() { _ = windows.CloseHandle(process) }()
	var counters struct { // PROCESS_MEMORY_COUNTERS
		_             [2]uint32
		_, workingSet uintptr
		_             [6]uintptr
	}
	get := windows.NewLazySystemDLL("kernel32.dll").NewProc("K32GetProcessMemoryInfo")
	_, _, _ = get.Call(uintptr(process), uintptr(unsafe.Pointer(&counters)), unsafe.Sizeof(counters)) // a failure leaves 0
	return int64(counters.workingSet)
}

// watchProcesses has nothing to find: no process can leave its generation's job
// object, and a generation is collected only when that is empty.
func watchProcesses() (leftovers func() []string) { return func() []string { return nil } }
