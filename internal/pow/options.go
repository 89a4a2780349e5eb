package pow

// Options are the flags that choose what solves. The zero value means every core and GPU.
type Options struct {
	Threads int    `name:"threads" env:"POW_THREADS" placeholder:"N" help:"CPU threads that hash. Default: every core, less one for each GPU."`
	Kernel  string `name:"kernel" env:"POW_KERNEL" default:"auto" help:"CPU kernel: auto for the fastest, a name from 'register bench', or opencl to leave the CPU idle."`
	GPU     string `name:"gpu" env:"POW_GPU" default:"auto" help:"OpenCL devices: auto for any GPUs, off, all, or numbers from 'register bench' such as 0,2."`
}
