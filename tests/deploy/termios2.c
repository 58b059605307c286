/* For tests/deploy/arm64, which preloads it into the emulated program.
 *
 * The serial library sets a port's speed with TCGETS2 and TCSETS2. Linux has both, but Debian 12's QEMU does not pass
 * them on. Where they fail for that reason, this uses the older calls, whose structure is the start of the newer one.
 * Only the speed is lost, which a pseudo-terminal ignores. */

#include <asm/ioctls.h>
#include <asm/termbits.h>
#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int file, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);

    long result = syscall(SYS_ioctl, file, request, argument);
    if (result != -1 || errno != ENOSYS || (request != TCGETS2 && request != TCSETS2)) {
        return result;
    }
    if (request == TCSETS2) {
        return syscall(SYS_ioctl, file, TCSETS, argument);
    }
    *(struct termios2 *)argument = (struct termios2){0};
    return syscall(SYS_ioctl, file, TCGETS, argument);
}
