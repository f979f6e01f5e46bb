import java.io.File;
import java.lang.management.ManagementFactory;

/** Two threads block each other for good, and the program waits for them. */
public class Stuck {
    static void take(Object first, Object second, Turn own, Turn other) throws InterruptedException {
        synchronized (first) {
            own.pass();
            other.await();
            synchronized (second) { // deadlock A
                throw new AssertionError();
            }
        }
    }

    public static void main(String[] args) throws Exception {
        Object left = new Object();
        Object right = new Object();
        Turn hasLeft = new Turn();
        Turn hasRight = new Turn();
        Thread thread = Threads.start(() -> take(left, right, hasLeft, hasRight));
        Threads.start(() -> take(right, left, hasRight, hasLeft));
        var threads = ManagementFactory.getThreadMXBean();
        Threads.until(() -> threads.findDeadlockedThreads() != null);
        // Tells the test which process to signal.
        Threads.check(new File("pid-" + ProcessHandle.current().pid()).mkdir());
        thread.join();
    }
}
