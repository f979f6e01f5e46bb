import java.util.function.IntConsumer;

/** Runs the threads of a benchmark. */
final class Workers {
    static final int COUNT = 4;

    /** Gives each thread its number, and waits for them all. */
    static void run(IntConsumer work) throws InterruptedException {
        Thread[] threads = new Thread[COUNT];
        for (int i = 0; i < COUNT; i++) {
            int number = i;
            threads[i] = new Thread(() -> work.accept(number));
            threads[i].start();
        }
        for (Thread thread : threads) {
            thread.join();
        }
    }

    static int nextRandom(int last) {
        return last * 1_103_515_245 + 12_345 & Integer.MAX_VALUE;
    }
}
