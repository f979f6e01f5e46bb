import java.lang.management.ManagementFactory;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** Two threads really block each other. The program ends once the JVM sees that too. */
public class Hang {
    public static void main(String[] args) throws Exception {
        Object monitor = new Object();
        Lock lock = new ReentrantLock();
        Turn hasMonitor = new Turn();
        Turn hasLock = new Turn();
        Threads.start(() -> {
            synchronized (monitor) {
                hasMonitor.pass();
                hasLock.await();
                lock.lock(); // deadlock A
            }
        });
        Threads.start(() -> {
            lock.lock();
            hasLock.pass();
            hasMonitor.await();
            synchronized (monitor) { // deadlock A
                lock.unlock();
            }
        });
        var threads = ManagementFactory.getThreadMXBean();
        Threads.until(() -> threads.findDeadlockedThreads() != null);
        Runtime.getRuntime().halt(0);
    }
}
