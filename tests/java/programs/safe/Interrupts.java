import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;

/** An interrupt comes before whatever notices it. */
public class Interrupts {
    static int data;

    static void interrupt(Threads.Action notice) throws Exception {
        Thread thread = Threads.start(() -> {
            try {
                notice.run();
            } catch (InterruptedException expected) {
                // This is one way to notice it.
            }
            data++;
        });
        Thread.sleep(20);
        data++;
        thread.interrupt();
        thread.join();
    }

    public static void main(String[] args) throws Exception {
        interrupt(() -> Thread.sleep(600_000));
        interrupt(Thread.currentThread()::join);
        interrupt(new CountDownLatch(1)::await);
        interrupt(() -> {
            Object monitor = new Object();
            synchronized (monitor) {
                while (true) {
                    monitor.wait();
                }
            }
        });
        interrupt(() -> {
            while (!Thread.interrupted()) {
                LockSupport.park();
            }
        });
        interrupt(() -> {
            while (!Thread.currentThread().isInterrupted()) {
                LockSupport.parkNanos(1_000_000);
            }
        });
    }
}
