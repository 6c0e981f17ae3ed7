#include <stdint.h>

void sleep_for(long nanoseconds);
int fail_after(long nanoseconds);
void call(uintptr_t f);
void call_on_new_thread(uintptr_t f);
