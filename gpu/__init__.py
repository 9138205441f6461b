"""The GPU back ends. Their kernels are tested on emulators and simulators, and none has run on a real GPU."""
