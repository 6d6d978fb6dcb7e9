/* The vector table of a Cortex-M7, which switches the floating-point unit on before newlib starts. */
extern char stack_end[];
extern void _start(void);

static void reset(void) {
    *(volatile unsigned long *)0xE000ED88 |= 0xFul << 20; /* CPACR: full access to CP10 and CP11 */
    __asm volatile("dsb\n isb");
    _start();
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*reset)(void);
} vectors = {stack_end, reset};
