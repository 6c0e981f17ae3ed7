#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <time.h>

#include "_cgo_export.h"

void sleep_for(long nanoseconds) {
	struct timespec left = {0, nanoseconds};
	while (nanosleep(&left, &left) != 0) {
	}
}

int fail_after(long nanoseconds) {
	sleep_for(nanoseconds);
	errno = EDOM;
	return -1;
}

void call(uintptr_t f) { callBack(f); }

static void *start(void *f) {
	callBack((uintptr_t)f);
	return NULL;
}

void call_on_new_thread(uintptr_t f) {
	pthread_t thread;
	if (pthread_create(&thread, NULL, start, (void *)f) != 0) {
		abort();
	}
	pthread_join(thread, NULL);
}
