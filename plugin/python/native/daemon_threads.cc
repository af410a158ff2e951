// Once the interpreter is exiting, Python before 3.14 ends a daemon thread wherever it next asks
// for the interpreter's lock, by unwinding its stack. That can happen in any call of Python code,
// such as a node's `__hash__`, and the destructors of our frames would then release objects without
// the lock. So the thread waits for the end of the process instead, as it does from 3.14 on.
#include <unistd.h>
#include <unwind.h>

// The unwinder asks the C++ runtime's personality routine what to do with each frame. For the
// frames of this module, the linker's --wrap puts the second function in its place.
extern "C" {

_Unwind_Reason_Code __real___gxx_personality_v0(int, _Unwind_Action, _Unwind_Exception_Class,
                                                _Unwind_Exception*, _Unwind_Context*);

_Unwind_Reason_Code __wrap___gxx_personality_v0(int version, _Unwind_Action actions,
                                                _Unwind_Exception_Class kind,
                                                _Unwind_Exception* exception,
                                                _Unwind_Context* frame) {
  if ((actions & _UA_FORCE_UNWIND) != 0) {
    while (true) pause();
  }
  return __real___gxx_personality_v0(version, actions, kind, exception, frame);
}
}
