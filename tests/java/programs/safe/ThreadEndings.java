/** A thread's start, and every way to learn of its end. */
public class ThreadEndings {
    static int data;

    static class Worker extends Thread {
        @Override
        public void run() {
            data++;
        }
    }

    public static void main(String[] args) throws Exception {
        Thread thread = new Worker();
        data++;
        thread.start();
        thread.join();
        data++;

        thread = Threads.start(() -> data++);
        while (thread.isAlive()) {
            Thread.sleep(1);
        }
        data++;

        thread = Threads.start(() -> data++);
        thread.join(600_000);
        data++;

        thread = Threads.start(() -> data++);
        while (thread.getState() != Thread.State.TERMINATED) {
            Thread.sleep(1);
        }
        data++;

        Threads.start(() -> Threads.start(() -> data++).join()).join();
        data++;

        thread = new Thread(() -> {
            data++;
            throw new IllegalStateException();
        });
        thread.setUncaughtExceptionHandler((failed, cause) -> data++);
        thread.start();
        thread.join();
        data++;

        // The hook runs when the last thread has ended.
        Runtime.getRuntime().addShutdownHook(new Worker());
        data++;
        Threads.start(() -> data++);
    }
}
