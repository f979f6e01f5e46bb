import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

/** The reader could have taken its lock before the writer did. */
public class HiddenByReadWriteLock {
    static final ReadWriteLock LOCK = new ReentrantReadWriteLock();
    static String owner;
    static int version;
    static int size;

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            owner = "writer"; // race A
            LOCK.writeLock().lock();
            version++;
            LOCK.writeLock().unlock();
        }, () -> {
            LOCK.readLock().lock();
            Threads.check(size == 0);
            LOCK.readLock().unlock();
            owner = "reader"; // race A
        });
    }
}
