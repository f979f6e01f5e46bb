import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.concurrent.locks.StampedLock;

/** Cycles of ReentrantLocks, and of a monitor with a read-write lock and a StampedLock. */
public class LockCycles {
    public static void main(String[] args) throws Exception {
        Lock left = new ReentrantLock();
        Lock right = new ReentrantLock();
        Threads.inTurn(() -> {
            left.lock();
            right.lock(); // deadlock A
            right.unlock();
            left.unlock();
        }, () -> {
            right.lock();
            left.lockInterruptibly(); // deadlock A
            left.unlock();
            right.unlock();
        });

        Object monitor = new Object();
        var table = new ReentrantReadWriteLock();
        Threads.inTurn(() -> {
            synchronized (monitor) {
                table.readLock().lock(); // deadlock B
                table.readLock().unlock();
            }
        }, () -> {
            table.writeLock().lock();
            synchronized (monitor) { // deadlock B
                table.writeLock().unlock();
            }
        });

        var stamped = new StampedLock();
        Threads.inTurn(() -> {
            synchronized (monitor) {
                stamped.unlockWrite(stamped.writeLock()); // deadlock C
            }
        }, () -> {
            long stamp = stamped.readLock();
            synchronized (monitor) { // deadlock C
                stamped.unlockRead(stamp);
            }
        });
    }
}
